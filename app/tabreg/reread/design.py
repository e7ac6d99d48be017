"""The design effects of the linear model with every covariate.

The tables give that model's coefficients β, so one more pass gives each record's score w(y − z′β)z, and their totals
by PSU give the meat M. With Z′WZ = R′R, the design effects are D = R⁻ᵀMR⁻¹/σ².

With replicate weights Wᵣ, a replicate's coefficients are exactly β + (Z′WᵣZ)⁻¹Z′Wᵣe, so one pass refits them all.
"""

from collections.abc import Iterable, Iterator
from copy import deepcopy
from dataclasses import dataclass, replace

import numpy as np

from tabreg.disclosure.protection.exact import exact_content
from tabreg.disclosure.protection.weighted import kish_effect
from tabreg.documents.base import Notice
from tabreg.documents.design import DesignSpec
from tabreg.documents.survey import DesignEffects, ModelColumn
from tabreg.documents.tables import Tables
from tabreg.estimate.arrays import Flags, Floats, inverse_root
from tabreg.estimate.likelihood.engine import Scores
from tabreg.estimate.postestimation.sandwich import unit_totals
from tabreg.estimate.survey.indicators import CellRows, FullModel, ridits
from tabreg.estimate.survey.linearisation import Strata
from tabreg.estimate.survey.weights import per_respondent
from tabreg.reread.exposure import SquaredScores
from tabreg.reread.scan import Scan, SecondReading
from tabreg.reread.shown import Covariates
from tabreg.reread.units import CensusScan, census_of, mean_weight_of, strata_in
from tabreg.tabulate.batch import Batch
from tabreg.tabulate.coder import Coder
from tabreg.tabulate.keyed import SUMS_PER_CELL, KeyedSums
from tabreg.tabulate.sampling import units_of
from tabreg.tabulate.summary import CellsSummary, Summary, View
from tabreg.tabulate.summary.figures import DesignFigures

# Residuals whose squares are under this share of the fitted values' are rounding error.
_PERFECT = 1e-20
# A replicate has no one in a direction in which its Z′WᵣZ is under this share of Z′WZ.
_EMPTY = 1e-9


@dataclass
class _DesignSums:
    census: KeyedSums
    totals: KeyedSums  # of the scores, by stratum and PSU
    squares: Floats  # Σzz′ over people, times their strata's factors, if each is a PSU
    grams: Floats  # (replicates, columns, columns)
    scores: Floats  # (replicates, columns)
    exposure: SquaredScores
    residual: float = 0  # Σwe²

    def absorb(self, other: "_DesignSums") -> None:
        self.census.absorb([other.census])
        self.totals.absorb([other.totals])
        self.exposure.absorb(other.exposure)
        self.squares += other.squares
        self.grams += other.grams
        self.scores += other.scores
        self.residual += other.residual


@dataclass(frozen=True)
class _ScoreScan(Scan[_DesignSums]):
    design: DesignSpec
    view: View
    model: FullModel
    kept: Flags
    state_scores: Floats
    mean_weight: float
    strata: Strata | None  # known beforehand where the people of several strata are the PSUs

    def add_up(self, batches: Iterator[Batch], coder: Coder) -> _DesignSums:
        size, replicates = int(self.kept.sum()), len(self.design.replicates)
        grams, scores = np.zeros((replicates, size, size)), np.zeros((replicates, size))
        exposure = SquaredScores(self.model.indicators)
        sums = _DesignSums(census_of(coder), units_of(self.limits), np.zeros((size, size)), grams, scores, exposure)
        coefficients = self.model.coefficients(self.kept)[self.kept]
        for batch in batches:
            self._add(batch, coefficients, sums)
        return sums

    def merged(self, made: Iterable[_DesignSums]) -> _DesignSums:
        pieces = iter(made)
        whole = deepcopy(next(pieces))
        for piece in pieces:
            whole.absorb(piece)
        return whole

    def _add(self, batch: Batch, coefficients: Floats, sums: _DesignSums) -> None:
        assert batch.sampled is not None
        shown = Covariates.of(batch, self.spec, self.view)
        rows = replace(self.model.indicators.design(shown.codes, shown.values, batch.size, self.limits), kept=self.kept)
        outcome = self.state_scores[batch.state] if batch.outcome is None else batch.outcome
        residuals = outcome - self.model.mean - rows.dot(coefficients)
        scores = residuals if batch.weight is None else residuals * (batch.weight / self.mean_weight)
        people = batch.people
        sums.residual += float((people * scores) @ residuals)
        sums.exposure.add(shown.codes, shown.values, scores**2, people)
        for at, weights in enumerate(batch.sampled.replicates):
            weights = weights * people / self.mean_weight
            sums.grams[at] += rows.gram(weights)
            sums.scores[at] += rows.transpose_dot(weights * residuals)
        if self.design.replicates:
            return
        units = [batch.sampled.stratum, batch.sampled.psu]
        for keys, totals in unit_totals(Scores(rows, scores, np.zeros((batch.size, 0))), people, units):
            sums.totals.add(keys, totals)
        if not self.design.psu:
            factors = self.strata.factors(batch.sampled.stratum) if self.strata else 1
            sums.squares += rows.gram(people * scores**2 * factors)


def design_figures(summary: Summary, view: View, reading: SecondReading) -> DesignFigures | str:
    """Or why there are none."""
    spec, design, limits = summary.spec, summary.spec.design, reading.limits
    assert design is not None
    shown = summary.narrowed(view)
    columns = 1 + sum(map(len, shown.levels[: len(view.factors)])) + len(view.numerics)
    figures = columns**2 * max(len(design.replicates) / SUMS_PER_CELL, 1)
    if figures > limits.max_cells or columns > limits.max_parameters / 2:
        return limits.exceeded("max_cells", "The full model has too many columns for its design effects").detail
    content = per_respondent(exact_content(shown))
    model = FullModel.of_tables(content) if isinstance(content, Tables) else CellRows(content, limits).model()
    kept = model.independent()
    root = inverse_root(model.gram[np.ix_(kept, kept)])
    if root is None or summary.people <= len(root):
        return "There are too few records for the full model."
    strata = None
    if design.strata and not design.psu:
        strata = strata_in(reading.scan(CensusScan(spec, limits, summary.levels)), design)
    scan = _ScoreScan(
        spec, limits, summary.levels, design, view, model, kept, _state_scores(shown), mean_weight_of(summary), strata
    )
    sums = reading.scan(scan)
    if sums.residual <= _PERFECT * (model.coefficients(kept) @ model.outcome):
        return "The full model fits every record exactly."
    if design.psu and len(sums.totals.table()[1]) < 2:
        return "Every record is in one PSU, so the variance between PSUs cannot be measured."
    sigma_squared = sums.residual / (summary.people - len(root))
    whitened, df, lone_psus = (
        _replicated(sums, design, root, reading) if design.replicates else _linearised(sums, scan, root)
    )
    psu_factor = next((each.name for i, each in enumerate(spec.factors) if _is_psu(summary, view, i, design)), None)
    free = max(len(root) - len(model.indicators.levels.get(psu_factor or "", [])), 1)
    labels = [label for label, keep in zip(model.indicators.labels, kept, strict=True) if keep]
    return DesignFigures(
        df=df,
        lone_psus=lone_psus,
        clustering=max(float(np.trace(whitened)) / sigma_squared / free / kish_effect(shown), 0),
        effects=DesignEffects(
            columns=[ModelColumn(term=term, level=level) for term, level in labels[1:]],
            matrix=(whitened / sigma_squared).tolist(),
            psu_factor=psu_factor,
        ),
        exposure=sums.exposure.exposure(sigma_squared, reading.policy, shown, spec.outcome.name),
    )


def _linearised(sums: _DesignSums, scan: _ScoreScan, root: Floats) -> tuple[Floats, float, int]:
    """R⁻ᵀMR⁻¹, the degrees of freedom, and the strata with one PSU."""
    strata = strata_in(sums.census, scan.design)
    (stratum, _), totals = sums.totals.table()
    if scan.design.psu:
        meat = strata.of_psus(stratum, totals)
    else:
        meat = strata.centred(sums.squares * (1 if scan.strata else strata.factors(stratum)[0]), stratum, totals)
    return root @ meat @ root.T, strata.degrees_of_freedom(stratum), strata.lone_psus(stratum)


def _replicated(
    sums: _DesignSums, design: DesignSpec, root: Floats, reading: SecondReading
) -> tuple[Floats, float, int]:
    """R V R′, for V = scale × Σ(βᵣ − β)(βᵣ − β)′."""
    assert design.replicate_weights is not None
    sizes, directions = np.linalg.eigh(root @ sums.grams @ root.T)
    is_filled = np.abs(sizes) > _EMPTY
    along = np.einsum("rjk,rj->rk", directions, sums.scores @ root.T)
    steps = np.einsum("rjk,rk->rj", directions, np.divide(along, sizes, out=np.zeros_like(along), where=is_filled))
    if not is_filled.all():
        message = "Some replicates give no weight to a level. They add nothing to its errors, which are then too small."
        reading.notes.append(Notice(code="empty_in_replicate", message=message))
    return design.replicate_weights.scale * steps.T @ steps, len(steps) - 1, 0


def _state_scores(shown: Summary) -> Floats:
    if shown.spec.outcome.is_measured:
        return np.zeros(0)
    if isinstance(shown, CellsSummary):
        return ridits(np.bincount(shown.state, shown.cells.published.weight).astype(np.float64))
    return ridits(shown.margin(len(shown.levels) - 1).published.weight)


def _is_psu(summary: Summary, view: View, i: int, design: DesignSpec) -> bool:
    factor = summary.spec.factors[i]
    is_plain = factor.reads_labels and not factor.groups and i in view.factors and view.factors[i].is_unmerged
    return is_plain and factor.source == design.psu
