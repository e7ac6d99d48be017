"""Two-stage least squares (Wooldridge 2010, Econometric Analysis of Cross Section and Panel Data, chapters 5 and 6).

The terms are X, and the instruments with the exogenous terms are Z. With X̂ = Z(Z′Z)⁻¹Z′X,

    β = (X̂′X̂)⁻¹X̂′y,    u = y − Xβ,    Var(β) = (X̂′X̂)⁻¹ Var(X̂′u) (X̂′X̂)⁻¹.

X, Z and X̂ are combinations of the columns W of one wider model, which has every term and instrument. So all follows
from that model's least squares: W′W, its estimates b, and the covariance of (W′W)⁻¹W′u. Any table that gives the one
fit exactly gives the other.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import linalg, special

from tabreg.documents.base import Notice, listed
from tabreg.documents.errors import InputError
from tabreg.documents.linear import FirstStage, LinearRequest, Overidentification
from tabreg.documents.tables import Tables
from tabreg.estimate.arrays import Flags, Floats, independent_columns
from tabreg.estimate.design.basis import Basis, Key
from tabreg.estimate.design.model import Model
from tabreg.estimate.design.terms import term_name, unknown_variable
from tabreg.estimate.models.linear.solution import Solution, invert
from tabreg.estimate.postestimation.inference import finite
from tabreg.estimate.postestimation.term_tests import wald

# Staiger and Stock's (1997) rule for a first stage's F.
_WEAK = 10
# These kinds of error have a factor 1/(n − k), and the wider model's k is not the fit's.
_PER_RESIDUAL = ("robust", "HC1", "clustered")


def solve_instrumented(request: LinearRequest, least_squares: Callable[[LinearRequest], Solution]) -> Solution:
    if request.covariance in ("HC2", "HC3"):
        raise InputError("invalid_covariance", f"{request.covariance} errors are for least squares. Use `robust`.")
    terms = _terms(request)
    own = least_squares(request.model_copy(update={"terms": terms}))
    wider = least_squares(request.model_copy(update={"terms": [*terms, *request.instruments]}))
    stages = _Stages(request, own, wider)
    estimator = stages.projector(stages.fitted)
    estimates = estimator @ wider.estimates
    residual = stages.squares(stages.x @ estimates)
    total, noise = stages.covariances(stages.x @ estimates, 1, own.model.size)
    first_stages = stages.first_stages()
    return replace(
        own,
        estimates=estimates,
        inverse=estimator @ wider.inverse @ estimator.T,
        explained=wider.explained + wider.residual - residual,
        residual=residual,
        covariance=estimator @ total @ estimator.T,
        noise=None if wider.noise is None else estimator @ noise @ estimator.T,
        shifts=None,
        weak=None if wider.weak is None else estimator @ wider.weak,
        sandwich_at=None,
        noise_at=None,
        warnings=[*wider.warnings, *stages.warnings(first_stages)],
        first_stages=first_stages,
        overidentification=stages.overidentification(total),
    )


def _terms(request: LinearRequest) -> list[str]:
    if request.terms is not None:
        return request.terms
    table = request.tables or request.tabulation
    if isinstance(table, Tables):
        names = [each.name for each in table.factors if each.lower is None] + [each.name for each in table.numerics]
    else:
        names = list(table.covariates) if table else []
    return [name for name in names if name not in request.instruments]


class _Stages:
    """`x`, `z` and `fitted` hold X, Z and X̂ as combinations of W's columns. Z's excluded instruments come last."""

    def __init__(self, request: LinearRequest, own: Solution, wider: Solution):
        self.own, self.wider = own, wider
        self.gram = linalg.inv(wider.inverse)
        model, basis = wider.model, own.model.basis
        exogenous, instruments = _exogenous_blocks(_endogenous(request, own.model), basis, model.basis)
        columns = np.zeros((model.size, len(model.kept)))
        columns[:, model.kept], columns[:, ~model.kept] = np.eye(model.size), -model.null[model.kept]

        def of(keys: list[Key]) -> Floats:
            return np.hstack([columns[:, model.basis.blocks[key].span] for key in keys])

        self.x = of(list(basis.blocks))[:, own.model.kept]
        self.endogenous = _marked(basis, exogenous)[own.model.kept] == 0
        z = of([*exogenous, *instruments])
        kept = independent_columns(z.T @ self.gram @ z)
        self.z, self.included = z[:, kept], int(kept[: of(exogenous).shape[1]].sum())
        self.excluded = self.z.shape[1] - self.included
        self.fitted = self.z @ self.projector(self.z) @ self.x
        if self.z.shape[1] < self.x.shape[1] or not independent_columns(self.fitted.T @ self.gram @ self.fitted).all():
            detail = (
                f"The instruments do not identify the model: beyond the exogenous terms they have {self.excluded} "
                f"columns, which must move each of the {self.endogenous.sum()} endogenous ones in a way of its own."
            )
            raise InputError("not_identified", detail)

    def projector(self, columns: Floats) -> Floats:
        """From a combination of W's columns to its coefficients on these."""
        return np.asarray(invert(columns.T @ self.gram @ columns, []) @ columns.T @ self.gram)

    def squares(self, coefficients: Floats, residual: float | None = None) -> float:
        """Σ(y − Wc)², which is least squares' own plus (c − b)′W′W(c − b)."""
        gap = coefficients - self.wider.estimates
        return float((self.wider.residual if residual is None else residual) + gap @ self.gram @ gap)

    def covariances(self, coefficients: Floats, share: float, parameters: int) -> tuple[Floats, Floats]:
        """Of (W′W)⁻¹W′(share·y − W·coefficients), in a fit of so many `parameters`: in all, and from noise."""
        wider, size = self.wider, self.wider.model.size
        noise = wider.noise_at(coefficients, share) if wider.noise_at else np.zeros((size, size))
        df = wider.n - parameters if wider.n > parameters else np.nan
        if wider.sandwich_at:
            factor = (wider.n - size) / df if wider.kind in _PER_RESIDUAL else 1
            # The clusters' scores are made from the perturbed counts, so they hold the noise already.
            return wider.sandwich_at(coefficients, share) * factor + noise * (not wider.clusters), noise
        residual = wider.residual
        if wider.covariance is not None and wider.noise is not None:
            # Noise may hide σ from the reader, but the wider fit's errors still rest on a figure for it.
            residual = (wider.covariance - wider.noise)[0, 0] / wider.inverse[0, 0] * (wider.n - size)
        squares = self.squares(coefficients, residual) if share else coefficients @ self.gram @ coefficients
        return wider.inverse * squares / df + noise, noise

    def first_stages(self) -> list[FirstStage]:
        """For each endogenous column, the Wald F of the excluded instruments in its regression on Z."""
        wider, onto_z = self.wider, self.projector(self.z)
        within = wider.n - self.z.shape[1] if wider.df == wider.n - wider.model.size else wider.df
        explained, unexplained = (each.diagonal() for each in self._partialled())
        stages = []
        for at, column in enumerate(np.flatnonzero(self.endogenous)):
            covariance = self.covariances((self.fitted - self.x)[:, column], 0, self.z.shape[1])[0]
            rows = onto_z[self.included :]
            statistic = wald(rows @ self.x[:, column], rows @ covariance @ rows.T) / self.excluded
            p_value = (
                special.chdtrc(self.excluded, statistic * self.excluded)
                if within is None
                else special.fdtrc(self.excluded, within, statistic)
            )
            term, level = _column_name(self.own.model.basis, int(np.flatnonzero(self.own.model.kept)[column]))
            stages.append(
                FirstStage(
                    term=term,
                    level=level,
                    f_statistic=finite(statistic),
                    df=self.excluded,
                    df_inference=within,
                    p_value=finite(p_value),
                    partial_r_squared=finite(explained[at] / (explained[at] + unexplained[at])),
                )
            )
        return stages

    def _partialled(self) -> tuple[Floats, Floats]:
        """The endogenous columns' sums of products: what the excluded instruments explain, and what Z leaves."""
        x, fitted, included = self.x[:, self.endogenous], self.fitted[:, self.endogenous], self.z[:, : self.included]
        explained = fitted - included @ self.projector(included) @ x
        return explained.T @ self.gram @ explained, (x - fitted).T @ self.gram @ (x - fitted)

    def overidentification(self, covariance: Floats) -> Overidentification | None:
        """The Wald test that u is unrelated to the parts of Z that X̂ does not use.

        With classical errors that is Sargan's (1958) nR², and with a sandwich Hansen's (1982) J. Neither has a
        small-sample factor, so that of the `covariance` is taken out.
        """
        wider, df = self.wider, self.z.shape[1] - self.x.shape[1]
        if not df:
            return None
        spare = np.linalg.svd(self.x.T @ self.gram @ self.z)[2][-df:] @ self.z.T @ self.gram
        factor = wider.n / (wider.n - self.x.shape[1]) if wider.kind in ("classical", *_PER_RESIDUAL) else 1
        if wider.kind == "clustered" and wider.clusters:
            factor *= (wider.n - 1) / wider.n * wider.clusters / (wider.clusters - 1)
        statistic = wald(spare @ wider.estimates, spare @ covariance @ spare.T) * factor
        return Overidentification(
            test="sargan" if wider.kind == "classical" else "hansen",
            statistic=finite(statistic),
            df=df,
            p_value=finite(special.chdtrc(df, statistic)),
        )

    def warnings(self, stages: list[FirstStage]) -> list[Notice]:
        """Each first stage may be strong and all of them alike, so Cragg and Donald's (1993) least F counts too."""
        explained, unexplained = self._partialled()
        worst = float(np.abs(np.linalg.eigvals(np.linalg.solve(explained, unexplained))).max(initial=0))
        joint = (self.wider.n - self.z.shape[1]) / self.excluded / worst if worst else np.inf
        least = min([joint, *(each.f_statistic for each in stages if each.f_statistic is not None)])
        message = (
            f"The instruments are weak: the first stage's F is {least:.3g}, and should be over {_WEAK}. The estimates "
            "lean towards those of least squares, and the intervals may be too narrow."
        )
        return [Notice(code="weak_instruments", message=message)] if least < _WEAK else []


def _endogenous(request: LinearRequest, model: Model) -> set[str]:
    """Those that are named, and the terms' covariates that are made from the same columns, such as a square."""
    used = [*model.basis.factors, *model.basis.numerics]
    columns: set[str] = set()
    for name in request.endogenous:
        if name not in used:
            raise unknown_variable(name, used, "`endogenous` must be among the terms. It")
        columns |= model.derivations.rule(name).columns
    return {name for name in used if columns & model.derivations.rule(name).columns}


def _exogenous_blocks(endogenous: set[str], own: Basis, wider: Basis) -> tuple[list[Key], list[Key]]:
    """The blocks of the terms that hold no endogenous variable, and those that only the instruments have."""
    instruments = [key for key in wider.blocks if key not in own.blocks]
    if tainted := [name for key in instruments for name in (*key[0], *key[1]) if name in endogenous]:
        raise InputError("invalid_term", f"An instrument holds {listed(tainted)}, which is endogenous.")
    if not instruments:
        raise InputError("not_identified", "Every one of the `instruments` is also a term. Leave them out of `terms`.")
    if any(block.centred != wider.blocks[key].centred for key, block in own.blocks.items()):
        raise InputError("invalid_term", "An instrument is part of an interaction in `terms`. Make it a term too.")
    return [key for key in own.blocks if {*key[0], *key[1]}.isdisjoint(endogenous)], instruments


def _marked(basis: Basis, keys: list[Key]) -> Flags:
    return np.repeat([key in keys for key in basis.blocks], [block.size for block in basis.blocks.values()])


def _column_name(basis: Basis, column: int) -> tuple[str, str | None]:
    """A factor has a column for each level but its largest."""
    block = next(block for block in basis.blocks.values() if column < block.span.stop)
    places = np.unravel_index(column - block.start, [size - 1 for size in basis.shape(block.factors)] or [1])
    factors = [basis.factors[name] for name in block.factors]
    levels = [factor.levels[at + (at >= factor.base)] for factor, at in zip(factors, places, strict=False)]
    return term_name((*block.factors, *block.numerics)), ":".join(levels) or None
