"""Which hypothesis tests each term. A term is tested given every term that does not contain it (type II).

That compares two nested models: the smaller has those other terms, and the larger has the term too. Both are taken as
the spaces that they span, so neither the order of the terms nor the coding matters, however collinear the terms are.

The hypothesis Lθ = 0 has the statistic (Lθ)′(LVL′)⁻¹(Lθ). For a term inside an interaction, L picks its coefficients as
the model without that interaction would estimate them (Fox 2016, Applied Regression Analysis, section 8.2.5).
"""

from dataclasses import dataclass

import numpy as np

from tabreg.documents.base import Notice, listed
from tabreg.estimate.arrays import Codes, Flags, Floats, independent_columns, inverse_root
from tabreg.estimate.design.model import Model
from tabreg.estimate.design.terms import term_name

# A covariance matrix with a variance inflation above this is singular but for rounding error.
_SINGULAR = 1e11


@dataclass(frozen=True)
class NestedModels:
    """Each is some of the basis's columns, which are independent. They may include those that the fit dropped."""

    smaller: Flags
    larger: Flags

    @property
    def df(self) -> int:
        return int(self.larger.sum() - self.smaller.sum())


def wald(values: Floats, covariance: Floats) -> float:
    """v'V⁻¹v, or NaN if V is singular, as it is with fewer clusters than restrictions."""
    root = inverse_root(covariance)
    if root is None or not len(values) or ((root * root) @ covariance.diagonal()).max() > _SINGULAR:
        return np.nan
    return float(np.square(root @ values).sum())


def term_statistics(model: Model, estimates: Floats, inverse: Floats) -> tuple[Codes, Floats]:
    """Degrees of freedom and χ² for each term but the intercept, if `inverse` is the covariance."""
    terms, owners = len(model.basis.terms), model.owners
    if len(model.basis.terms[-1]) <= 1 and not model.null.size:
        # One factorisation serves all the terms, since each is then a block on the diagonal.
        root = inverse_root(inverse * (owners == owners[:, None]))
        if root is not None:
            statistics = np.bincount(owners, np.square(root @ estimates), terms)
            return np.bincount(owners, minlength=terms)[1:], np.asarray(statistics[1:], np.float64)
    hypotheses = term_hypotheses(model, inverse)
    sizes = np.array([len(rows) for rows in hypotheses], np.intp)
    return sizes, np.array([wald(rows @ estimates, rows @ inverse @ rows.T) for rows in hypotheses])


def nested_models(model: Model) -> list[NestedModels]:
    """For each term but the intercept."""
    basis = model.basis
    spans = np.zeros((len(basis.terms), basis.size), bool)
    for span, keys in zip(spans, basis.term_keys, strict=True):
        for key in keys:
            span[basis.blocks[key].span] = True
    crossed = _crossed_factors(model, spans)
    variables = [set(term).union(*(crossed.get(name, ()) for name in term)) for term in basis.terms]
    pairs = []
    for term, own in zip(basis.terms[1:], spans[1:], strict=True):
        others = np.asarray(spans[[not other.issuperset(term) for other in variables]].any(axis=0))
        pairs.append(NestedModels(_independent(model, others), _independent(model, others | own)))
    return pairs


def term_hypotheses(model: Model, inverse: Floats) -> list[Floats]:
    """For each term but the intercept, the L of its hypothesis. `inverse` is the inverse of the information."""
    hypotheses = []
    for pair in nested_models(model):
        left_out = _restrictions(model, pair.larger)
        if model.null.size:
            rows = _restrictions(model, pair.smaller)
            rows = np.linalg.svd(rows - rows @ left_out.T @ left_out, full_matrices=False)[2][: pair.df]
        else:
            rows = _restrictions(model, pair.smaller | ~pair.larger)
        if len(left_out):
            across = left_out @ inverse
            rows -= np.linalg.solve(across @ left_out.T, across @ rows.T).T @ left_out
        hypotheses.append(rows)
    return hypotheses


def spanned_terms(model: Model, dfs: list[int]) -> list[Notice]:
    """A warning for the terms that have no test, from each term's degrees of freedom."""
    if not (names := [term_name(term) for term, df in zip(model.basis.terms[1:], dfs, strict=True) if not df]):
        return []
    message = (
        f"There is no test of {listed(names)}: the model is the same without any one of these, as the other terms "
        "span it. To test one, leave out the terms that determine it."
    )
    return [Notice(code="no_test", message=message)]


def _independent(model: Model, columns: Flags) -> Flags:
    """As many of the basis's `columns` as are independent. A dropped one counts if it reaches beyond the kept ones."""
    chosen = columns & model.kept
    if (columns != chosen).any():
        beyond = model.null[np.ix_(model.kept & ~columns, columns[~model.kept])]
        chosen[columns & ~model.kept] = independent_columns(beyond.T @ beyond)
    return chosen


def _restrictions(model: Model, columns: Flags) -> Floats:
    """Orthonormal rows R such that Rθ = 0 just where the fit lies in the span of these independent `columns`."""
    outside, dropped = np.flatnonzero(~columns[model.kept]), columns[~model.kept]
    free = np.eye(len(outside))
    if dropped.any():
        beyond = model.null[np.ix_(model.kept & ~columns, dropped)]
        free = np.linalg.qr(beyond, "complete")[0][:, beyond.shape[1] :].T
    rows = np.zeros((len(free), model.size))
    rows[:, outside] = free
    return rows


def _crossed_factors(model: Model, spans: Flags) -> dict[str, list[str]]:
    """The factors whose levels are just the combinations of other factors' levels. Each is their interaction."""
    if not model.null.size:
        return {}
    basis = model.basis
    involved = spans[:, 1:] @ model.null[1:].any(axis=1)
    factors = {term[0]: spans[at] for at, term in enumerate(basis.terms) if len(term) == 1 and involved[at]}
    factors = {name: span for name, span in factors.items() if name in basis.factors}
    if len(factors) < 3:
        return {}
    columns = np.eye(basis.size)[model.kept]
    columns[:, ~model.kept] = -model.null[model.kept]
    crossed = {}
    for name, span in factors.items():
        coarser = [
            other for other, own in factors.items() if own.sum() < span.sum() == _independent(model, span | own).sum()
        ]
        if len(coarser) > 1:
            # Each coarser dummy as a sum of this factor's: its value at the base level, and then its changes from that.
            targets = np.hstack([columns[:, factors[other]] for other in coarser])
            sums = np.linalg.lstsq(columns[:, span], targets, rcond=None)[0]
            sums[0] = 0
            if len(np.unique(sums.round().astype(np.intp), axis=0)) == len(sums):
                crossed[name] = coarser
    return crossed
