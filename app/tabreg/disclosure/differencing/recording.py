"""A candidate's footprint."""

import json
import math
from dataclasses import replace
from itertools import combinations, repeat

import numpy as np

from tabreg.disclosure.candidate import Candidate
from tabreg.disclosure.counts import cells_table
from tabreg.disclosure.differencing.footprint import (
    CellsPrint,
    DigestKey,
    FactorPrint,
    Footprint,
    GroupFigures,
    VariablePrint,
    digest,
)
from tabreg.disclosure.differencing.sources import factor_source, plain_coding, variable_print
from tabreg.disclosure.rules.disguised import TwoValued, two_valued
from tabreg.disclosure.sketched import Sketched, sketched_cells, sketched_levels, sketched_values
from tabreg.documents.dataset import number_label
from tabreg.read.numbers import parse_number
from tabreg.tabulate.moments import Floats, Ints, Moments
from tabreg.tabulate.sketch import (
    LEVELS,
    POWERS,
    RECORD,
    channels_of,
    recentred,
    sketched_variables,
    value_channels,
    weight_channel,
)
from tabreg.tabulate.summary import CellsSummary, PairwiseSummary

# A range is rounded outwards to about a sixteenth of its width, so that it holds no one's value.
_RANGE_STEPS = 16
# Only the margins of a `cells` release can be larger, and its cells are kept anyway.
_LARGEST_CROSSTAB = 2_000_000
_TRUTH = {"false": 0.0, "true": 1.0}


def footprint_of(candidate: Candidate, key: DigestKey, threshold: int) -> Footprint:
    population = candidate.summary.spec.population
    if candidate.protection.mode == "private":
        return Footprint(protection=candidate.protection, population=population)
    recorder = _Recorder(candidate, key, threshold)
    footprint = Footprint(
        protection=candidate.protection,
        population=population,
        key_id=key.id,
        channels=list(recorder.channels.values()),
        variables=recorder.variables,
    )
    if isinstance(candidate.shown, PairwiseSummary):
        recorder.add_pairwise(footprint, candidate.shown)
    else:
        recorder.add_cells(footprint, candidate.shown)
    return footprint


class _Recorder:
    """The variables are the outcome, the numeric covariates, and then any weight w and w times each measured one."""

    def __init__(self, candidate: Candidate, key: DigestKey, threshold: int) -> None:
        self._candidate = candidate
        self._key = key
        self._threshold = threshold
        shown = candidate.shown
        self.variables = list(map(variable_print, sketched_variables(shown.spec)))
        # The positions among `variables` of the columns of Moments, and of their `contributions`.
        first = 0 if shown.spec.outcome.is_measured else 1
        self._measured = list(range(first, first + len(shown.origin)))
        self._weighted = self._add_weight()
        self._set_ranges(self._measured, shown.total, shown.origin)
        if contributions := shown.total.contributions:
            self._set_ranges(self._weighted, contributions, np.zeros(len(self._weighted)))
        self._two_valued = two_valued(shown)
        for each in self._two_valued:
            self.variables[self._measured[each.v]].range = each.low, each.high
            self.variables[self._measured[each.v]].is_two_valued = True
        self.channels = self._channels()

    def add_pairwise(self, footprint: Footprint, shown: PairwiseSummary) -> None:
        sketches = sketched_levels(self._candidate) or repeat(None)
        footprint.total, *levels = map(self._figures, shown.groups(), sketches)
        footprint.factors = [
            self._factor(factor.name, shown.levels[i], levels[i]) for i, factor in enumerate(shown.spec.counted_factors)
        ]
        footprint.crosstabs = {f"{i} {j}": table for (i, j), table in shown.crosstabs.items()}
        footprint.products = np.full((len(self.variables),) * 2, np.nan)
        footprint.products[np.ix_(self._measured, self._measured)] = shown.products
        for each in self._two_valued:
            self.variables[self._measured[each.v]].by_value = self._by_value(each, shown)

    def add_cells(self, footprint: Footprint, shown: CellsSummary) -> None:
        table, sketched = cells_table(shown), sketched_cells(self._candidate)
        assert table.codes is not None
        for variable, values in zip(self.variables[1:], shown.values.T, strict=False):
            variable.centre = float(np.average(values, weights=table.count))
            variable.range = _outwards(values.min(), values.max())

        def pooled(target: Ints, size: int) -> GroupFigures:
            figures = self._figures(shown.cells.pooled(target, size), sketched and sketched.pooled(target, size))
            for v, values in enumerate(shown.values.T, 1):
                figures.absolute[:, v] = np.bincount(target, table.count * np.abs(values), size)
                for k in range(POWERS):
                    terms = table.count * (values - self.variables[v].centre) ** (k + 1)
                    figures.powers[:, v, k] = np.bincount(target, terms, size)
            return figures

        footprint.total = pooled(np.zeros_like(table.count), 1)
        footprint.factors = [
            self._factor(name, labels, pooled(codes, len(labels)))
            for name, labels, codes in zip(table.factors, table.levels, table.codes.T, strict=True)
        ]
        footprint.crosstabs = {
            f"{i} {j}": table.only([i, j]).filled().count.reshape(table.shape[i], table.shape[j])
            for i, j in combinations(range(len(table.shape)), 2)
            if table.shape[i] * table.shape[j] <= _LARGEST_CROSSTAB
        }
        if len(shown.covariates) > 1:
            target, first = shown.covariate_cells()
            by_state = np.zeros((len(first), len(shown.spec.outcome.states) or 1), np.int64)
            by_state[target, shown.state] = table.count
            footprint.cells = CellsPrint(
                codes=table.codes[first, : len(shown.covariates)],
                by_state=by_state if shown.spec.outcome.states else None,
                figures=pooled(target, len(first)),
            )
        if shown.covariates and shown.spec.outcome.states:
            footprint.state_cells = CellsPrint(
                codes=table.codes, figures=pooled(np.arange(len(table.count)), len(table.count))
            )

    def _add_weight(self) -> list[int]:
        if not (weight := weight_channel(self._candidate.summary.spec)):
            return []
        added = [VariablePrint(name="the weights", role="weighted", columns=[], scale=weight, channel=weight)]
        for each in (self.variables[v] for v in self._measured):
            channel = f"{each.channel} times {weight}"
            added.append(VariablePrint(name=each.name, role="weighted", columns=[], scale=channel, channel=channel))
        self.variables += added
        return list(range(len(self.variables) - len(added), len(self.variables)))

    def _set_ranges(self, positions: list[int], everyone: Moments, origin: Floats) -> None:
        for column, variable in enumerate(self.variables[v] for v in positions):
            variable.centre = float(origin[column] + everyone.mean[0, column])
            variable.range = _outwards(everyone.smallest[0, column, 0], everyone.largest[0, column, 0])

    def _channels(self) -> dict[int, str]:
        """By their positions in the sketch. A change in what is not published must not count as one in what is."""
        summary, shown = self._candidate.summary, self._candidate.shown
        spec = summary.spec
        names = {channel: channel for channel in channels_of(shown.spec) if channel not in (LEVELS, RECORD)}
        if shown.levels == summary.levels:
            labelled = [(each.name, summary.levels[i]) for i, each in enumerate(spec.factors) if not each.cross]
            codings = sorted((factor_source(name, spec)["coding"], sorted(labels)) for name, labels in labelled)
            names[LEVELS] = f"{LEVELS} {digest(json.dumps(codings))}"
            if shown.covariates == summary.covariates:
                states = [(factor_source(spec.outcome.name, spec)["coding"], state) for state in spec.outcome.states]
                names[RECORD] = f"{RECORD} {digest(json.dumps([codings, states, sorted(value_channels(spec))]))}"
        return {at: names[channel] for at, channel in enumerate(channels_of(spec)) if channel in names}

    def _figures(self, groups: Moments, sketched: Sketched | None) -> GroupFigures:
        figures = self._unknown(groups.count)
        self._add_moments(figures, self._measured, groups, self._candidate.shown.origin)
        if groups.contributions:
            self._add_moments(figures, self._weighted, groups.contributions, np.zeros(len(self._weighted)))
        self._add_sketch(figures, sketched, first=2)
        return figures

    def _by_value(self, variable: TwoValued, shown: PairwiseSummary) -> GroupFigures:
        count = variable.counts(shown.total)[0]
        figures = self._unknown(count)
        figures.powers[:, self._measured, 0] = variable.centred_sums(shown)
        # Those of other such variables are whole counts, which have no rounding error to be taken for a difference.
        for other in self._two_valued:
            v = self._measured[other.v]
            values = np.array([other.low, other.high]) - self.variables[v].centre
            figures.powers[:, v, 0] = variable.crosstab(other, shown) @ values
        self._add_sketch(figures, sketched_values(self._candidate, variable.name, variable.labels, count), first=1)
        return figures

    def _unknown(self, count: Ints) -> GroupFigures:
        shape = (len(count), len(self.variables))
        return GroupFigures(count=count, powers=np.full((*shape, POWERS), np.nan), absolute=np.full(shape, np.nan))

    def _add_moments(self, figures: GroupFigures, positions: list[int], groups: Moments, origin: Floats) -> None:
        apart = origin - [self.variables[v].centre for v in positions] + groups.mean
        figures.powers[:, positions, 0] = groups.count[:, None] * apart
        figures.powers[:, positions, 1] = groups.squares + groups.count[:, None] * apart**2
        figures.absolute[:, positions] = groups.absolute

    def _add_sketch(self, figures: GroupFigures, sketched: Sketched | None, first: int) -> None:
        """The lowest `first` powers are known more exactly from the moments."""
        if sketched is None:
            return
        is_small = (figures.count > 0) & (figures.count < self._threshold)
        sketched = replace(sketched, known=sketched.known & ~is_small)
        sketch, channels = sketched.sketch, list(self.channels)
        columns = [self._candidate.summary.spec.column_of(each.name) for each in self._candidate.shown.spec.measured]
        distance = sketch.origin[columns] - [self.variables[v].centre for v in self._measured]
        powers = recentred(figures.count, sketched.of(sketch.powers[:, columns], np.nan), distance)
        figures.powers[:, self._measured, first:] = powers[:, :, first:]
        figures.histograms = sketched.of(sketch.histograms[:, channels])[:, :, self._key.order]
        figures.seals = self._key.seals(sketched.of(sketch.checksums[:, channels])) * sketched.known[:, None]

    def _factor(self, name: str, labels: list[str], levels: GroupFigures) -> FactorPrint:
        spec = self._candidate.summary.spec
        source, joined = factor_source(name, spec), self._joined(name, labels)
        groups = next((each.groups for each in spec.factors if each.name == name), {})
        members = [[old for label in level for old in groups.get(label, [label])] for level in joined]
        numbers = [_TRUTH.get(level[0], parse_number(level[0], ".")) if len(level) == 1 else None for level in members]
        drawn_from = [each.source for each in spec.variables if each.name == name and each.columns]
        is_plain = [source["coding"]] == [plain_coding(column) for column in source["columns"]]
        return FactorPrint(
            **source,
            members=[[digest(label) for label in level] for level in members],
            values=numbers if is_plain and None not in numbers else None,
            rounded_as=digest(json.dumps([drawn_from, sorted(map(sorted, joined))])),
            levels=levels,
            labels=labels,
        )

    def _joined(self, name: str, labels: list[str]) -> list[list[str]]:
        """The dataset's own labels in each published level."""
        summary, shown = self._candidate.summary, self._candidate.shown
        for i, grouping in self._candidate.view.factors.items():
            if summary.spec.factors[i].name == name:
                joined: list[list[str]] = [[] for _ in labels]
                for label, target in zip(summary.levels[i], grouping.target.tolist(), strict=True):
                    joined[target].append(label)
                return joined
        for k, numeric in enumerate(shown.spec.numerics):
            if numeric.name == name and isinstance(shown, CellsSummary):
                return [[number_label(value)] for value in np.unique(shown.values[:, k]).tolist()]
        return [[label] for label in labels]


def _outwards(low: float, high: float) -> tuple[float, float]:
    step = 2.0 ** math.frexp(max((high - low) / _RANGE_STEPS, math.ulp(low), math.ulp(high)))[1]
    return math.floor(low / step) * step, math.ceil(high / step) * step
