"""The rows as a tabulation in memory, with a cell for each distinct record. A declared model is fitted to that."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from tabreg.documents.survey import SurveyDesign
from tabreg.documents.tables import Tables
from tabreg.documents.tabulation import Tabulation
from tabreg.estimate.arrays import Codes, Floats
from tabreg.estimate.design.basis import Numeric
from tabreg.estimate.outcome import outcome_factor
from tabreg.estimate.survey.indicators import Indicators
from tabreg.estimate.survey.linearisation import Strata
from tabreg.estimate.survey.rows import RowTable, Units
from tabreg.reread.exposure import SquaredScores
from tabreg.reread.scan import Scan
from tabreg.reread.shown import Covariates
from tabreg.reread.units import strata_in
from tabreg.tabulate.batch import Batch
from tabreg.tabulate.coder import Coder
from tabreg.tabulate.keyed import KeyedSums
from tabreg.tabulate.sampling import units_of
from tabreg.tabulate.summary import Summary, View

# A cell's sums of w⁰, w, w² and w⁴ over its people. Those of the replicates' weights follow.
_POWERS = (0, 1, 2, 4)
_ADVICE = "Give its numeric covariates `breaks` or fewer digits, or leave some out of its `terms`."


@dataclass(frozen=True)
class CellScan(Scan[tuple[KeyedSums, KeyedSums]]):
    """Gives the cells, whose keys are the `names` and then the stratum and the PSU, and the sample's census."""

    view: View
    names: list[str]
    title: str
    mean_weight: float

    def add_up(self, batches: Iterator[Batch], coder: Coder) -> tuple[KeyedSums, KeyedSums]:
        cells = self._empty()
        for batch in batches:
            shown = Covariates.of(batch, self.spec, self.view)
            columns = shown.codes | shown.values | {self.spec.outcome.name: [batch.state, *batch.outcomes][-1]}
            weight = np.ones(batch.size) if batch.weight is None else batch.weight / self.mean_weight
            sampled, nowhere = batch.sampled, np.zeros(batch.size, np.int64)
            replicates = [each / self.mean_weight for each in sampled.replicates] if sampled else []
            sums = np.column_stack([*(weight**power for power in _POWERS), *replicates]) * batch.people[:, None]
            units = [sampled.stratum, sampled.psu] if sampled else [nowhere, nowhere]
            cells.add([*(np.asarray(columns[name]) for name in self.names), *units], sums)
        return cells, coder.sample.census if coder.sample else units_of(self.limits)

    def merged(self, made: Iterable[tuple[KeyedSums, KeyedSums]]) -> tuple[KeyedSums, KeyedSums]:
        cells, census = self._empty(), units_of(self.limits)
        for own_cells, own_census in made:
            cells.absorb([own_cells])
            census.absorb([own_census])
        return cells, census

    def _empty(self) -> KeyedSums:
        return KeyedSums(self.limits, f"The declared model {self.title} has too many distinct records", _ADVICE)


class RowCells:
    """`content` is the dataset's exact tables, with the model's outcome, which is the first of `names`."""

    def __init__(
        self, made: tuple[KeyedSums, KeyedSums], names: list[str], shown: Summary, content: Tables | Tabulation
    ) -> None:
        keys, sums = made[0].table()
        *columns, stratum, psu = keys
        self.people, self.weights, self._squares, self._fourths, *self.replicates = sums.T
        self.design: SurveyDesign | None = content.design
        self.stratum = stratum
        spec = shown.spec
        self.strata: Strata | None = strata_in(made[1], spec.design) if spec.design else None
        self.replicate_scale = (
            spec.design.replicate_weights.scale if spec.design and spec.design.replicate_weights else 0
        )
        self._psu = psu if spec.design and spec.design.psu else None
        levels = {each.name: labels for each, labels in zip(spec.counted_factors, shown.levels, strict=True)}
        covariates = dict(zip(names[1:], columns[1:], strict=True))
        self._codes: dict[str, Codes] = {name: each for name, each in covariates.items() if name in levels}
        self._values: dict[str, Floats] = {name: each for name, each in covariates.items() if name not in levels}
        self._levels = {name: levels[name] for name in self._codes}
        self._fields: dict[str, Any] = _outcome_fields(columns[0], names[0], shown, content) | {
            "outcome": names[0],
            "levels": self._levels,
            "derived": content.derived or [],
            "covariates": {
                name: (np.array(levels[name], object)[each] if name in levels else each).tolist()
                for name, each in covariates.items()
            },
        }

    def table(self, weights: Floats | None = None) -> RowTable:
        """With other `weights`, those of a replicate, it has no design. A negative one counts as 0."""
        if weights is not None:
            return RowTable.model_construct(count=np.maximum(weights, 0).tolist(), **self._fields)
        table = RowTable.model_construct(count=self.weights.tolist(), design=self.design, **self._fields)
        return table.in_units(Units(self.strata, self.stratum, self._psu, self._squares)) if self.strata else table

    def squared(self, scores: Floats) -> SquaredScores:
        """Σw⁴/Σw² stands for a cell's largest w², which it is nearly if one person's dominates."""
        numerics = {name: Numeric(np.average(each, weights=self.weights), 1) for name, each in self._values.items()}
        squared = SquaredScores(Indicators(self._levels, numerics))
        largest = self._fourths / self._squares
        squared.add(self._codes, self._values, scores**2 * largest, self._squares / largest)
        return squared


def _outcome_fields(column: Any, name: str, shown: Summary, content: Tables | Tabulation) -> dict[str, Any]:
    outcome = shown.spec.outcome
    factor = outcome_factor(content) if isinstance(content, Tables) else None
    if factor and factor.lower and factor.upper:
        return _brackets(column, list(zip(factor.lower, factor.upper, strict=True)))
    if factor is None and name == outcome.name and outcome.kind == "brackets":
        return _brackets(column, outcome.intervals)
    if categories := factor.levels if factor else name == outcome.name and outcome.categories:
        return {"category": np.array(categories, object)[column].tolist(), "categories": categories}
    # An exact value is a bracket of no width, and one at a limit is open beyond it.
    limits = outcome.limits if name == outcome.name else None
    lower, upper = (
        np.where(column == end, np.array(None), column) for end in (limits and limits.lower, limits and limits.upper)
    )
    described = content.outcome if isinstance(content, Tables) else content
    return {"lower": lower.tolist(), "upper": upper.tolist(), "limits": limits, "event": described and described.event}


def _brackets(state: Codes, intervals: list[Any]) -> dict[str, Any]:
    lower, upper = np.array(intervals, object)[state].T.tolist()
    return {"lower": lower, "upper": upper, "closed": "left"}
