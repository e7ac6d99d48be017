"""Batches to a Sketch. Only the rows of groups that are still small are looked at."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from tabreg.documents.dataset import DatasetSpec, Variable, number_label
from tabreg.grouping import group_rows
from tabreg.read.rows.spelling import name_key
from tabreg.tabulate.batch import Batch, Codes
from tabreg.tabulate.moments import Floats, Ints, origin_between
from tabreg.tabulate.sketch import (
    BUCKETS,
    POWERS,
    SMALL_DATASET,
    SMALL_LEVEL,
    GroupKey,
    Hashes,
    Sketch,
    bucket_of,
    channels_of,
    column_channel,
    exact_hash,
    mixed,
    rough_hash,
    text_hash,
    value_buckets,
    value_channels,
    variable_channel,
)

# Sums of SMALL_DATASET hashes of 32 bits are exact in a double, which is what `bincount` adds.
_CHECKSUM_BITS = np.uint64(0xFFFF_FFFF)
# Up to this many levels, comparing with each beats looking every code up.
_FEW_LEVELS = 12
# So that their hashes and powers stay in the processor's cache.
_ROWS_AT_ONCE = 8192


@dataclass(frozen=True)
class _Members:
    """Some of a batch's rows, and each one's row in the Sketch."""

    rows: Ints
    groups: Ints

    def among(self, rows: Ints) -> tuple[Ints | slice, Ints]:
        """Where those of its own rows are in a run of the rows that any table has, and their groups."""
        start, stop = np.searchsorted(self.rows, [rows[0], rows[-1] + 1])
        own = slice(None) if stop - start == len(rows) else np.searchsorted(rows, self.rows[start:stop])
        return own, self.groups[start:stop]


class SketchTally:
    def __init__(self, spec: DatasetSpec) -> None:
        self._spec = spec
        self.sketch: Sketch | None = Sketch.empty(len(channels_of(spec)), np.zeros(len(spec.measured)))
        # For each factor's name: its levels' rows in the Sketch, and their counts until they grew large.
        self._rows: dict[str, Ints] = {}
        self._counts: dict[str, Floats] = {}
        self._hashes: dict[str, list[np.uint64]] = {}
        # The values of each measured variable that has had no more than two.
        self._values: dict[str, list[float]] = {variable.name: [] for variable in spec.measured}

    def finished(self) -> Sketch | None:
        """Without the groups of a variable that turned out to have more values."""
        measured = {variable.name for variable in self._spec.measured}
        gone = [self._rows[name] for name in self._rows.keys() & measured - self._values.keys()]
        return self.sketch.without(np.concatenate(gone)) if self.sketch and gone else self.sketch

    def add(self, batch: Batch) -> None:
        if (sketch := self.sketch) is None:
            return
        measured = [*batch.outcomes, *batch.numerics][: len(sketch.origin)]
        if not sketch.people:
            sketch.origin = np.array([origin_between(values.min(), values.max()) for values in measured])
        sketch.people += batch.size if batch.frequency is None else int(batch.frequency.sum())
        tables = self._cells(sketch, batch) if self._spec.layout == "cells" else self._levels(sketch, batch, measured)
        if tables is None:
            self.sketch = None
            return
        if tables := [each for each in tables if len(each.rows)]:
            self._add_rows(sketch, batch, measured, tables)
        if len(measured) > 1 and sketch.people <= SMALL_DATASET:
            sketch.crossed = _crossed(measured, batch.frequency) + (0 if sketch.crossed is None else sketch.crossed)
        else:
            sketch.crossed = None

    def _cells(self, sketch: Sketch, batch: Batch) -> list[_Members] | None:
        if sketch.people > SMALL_DATASET:
            return None
        states = [] if batch.state is None else [batch.state]
        index, first = group_rows([*batch.codes, *batch.numerics, *states], batch.size)
        columns = [
            [labels[code] for code in codes[first].tolist()]
            for labels, codes in zip(batch.levels, batch.codes, strict=True)
        ]
        columns += [list(map(number_label, values[first].tolist())) for values in batch.numerics]
        columns += [np.array(self._spec.outcome.states, object)[state[first]].tolist() for state in states]
        rows = sketch.rows_for(list(zip(*columns, strict=True)) if columns else [()])
        return None if rows is None else [_Members(np.arange(batch.size), rows[index])]

    def _levels(self, sketch: Sketch, batch: Batch, measured: list[Floats]) -> list[_Members] | None:
        names = [factor.name for factor in self._spec.counted_factors]
        if (tables := [] if names else self._everyone(sketch, batch)) is None:
            return None
        levels = [*batch.levels, self._spec.outcome.states]
        factors = zip(names, levels, [*batch.codes, batch.state], strict=False)
        for name, labels, codes in (*factors, *self._two_valued(measured)):
            assert codes is not None
            if len(labels) > len(self._rows.get(name, ())):
                keys: list[GroupKey] = [(name, label) for label in labels]
                if (found := sketch.rows_for(keys)) is None:
                    return None
                self._rows[name] = found
                before = self._counts.get(name, np.zeros(0))
                self._counts[name] = np.pad(before, (0, len(labels) - len(before)))
            most = SMALL_DATASET if sketch.people <= SMALL_DATASET else SMALL_LEVEL
            counts = self._counts[name]
            rows = _rows_at(codes, counts <= most)
            codes = codes[rows]
            counts += np.bincount(codes, None if batch.frequency is None else batch.frequency[rows], len(counts))
            still = _rows_at(codes, counts <= most)
            tables.append(_Members(rows[still], self._rows[name][codes[still]]))
        return tables

    def _two_valued(self, measured: list[Floats]) -> Iterator[tuple[str, list[str], Codes]]:
        """Such a variable is a factor in disguise: its name, its labels, and the rows' codes."""
        for variable, values in zip(self._spec.measured, measured, strict=True):
            if (seen := self._values.get(variable.name)) is None:
                continue
            seen += sorted({values.min(), values.max()} - set(seen))
            is_first = values == seen[0]
            if len(seen) <= 2 and (is_first | (values == seen[-1])).all():
                yield variable.name, list(map(number_label, seen)), (~is_first).view(np.uint8)
            else:
                del self._values[variable.name]

    def _everyone(self, sketch: Sketch, batch: Batch) -> list[_Members] | None:
        if sketch.people > SMALL_DATASET:
            return None
        sketch.rows_for([()])
        return [_Members(np.arange(batch.size), np.zeros(batch.size, np.int64))]

    def _add_rows(self, sketch: Sketch, batch: Batch, measured: list[Floats], tables: list[_Members]) -> None:
        is_used = np.zeros(batch.size, np.bool_)
        for table in tables:
            is_used[table.rows] = True
        used = np.flatnonzero(is_used)
        for start in range(0, len(used), _ROWS_AT_ONCE):
            rows = used[start : start + _ROWS_AT_ONCE]
            self._add_some(sketch, batch, measured, rows, [table.among(rows) for table in tables])

    def _add_some(
        self, sketch: Sketch, batch: Batch, measured: list[Floats], used: Ints, tables: list[tuple[Ints | slice, Ints]]
    ) -> None:
        people = np.ones(len(used), np.int32) if batch.frequency is None else batch.frequency[used].astype(np.int32)
        buckets, checksums = self._hashed(batch, used)
        terms = np.empty((1 + len(checksums) + POWERS * len(measured), len(used)))
        terms[0] = people
        for term, checksum in zip(terms[1:], checksums, strict=False):
            np.multiply(terms[0], (checksum & _CHECKSUM_BITS).view(np.int64), out=term)
        by_variable = terms[1 + len(checksums) :].reshape(len(measured), POWERS, len(used))
        for powers, values, origin in zip(by_variable, measured, sketch.origin, strict=True):
            apart = values[used] - origin
            for lower, power in pairwise([terms[0], *powers]):
                np.multiply(lower, apart, out=power)
        size, channels = sketch.checksums.shape
        sums = np.zeros((size, len(terms)))
        for rows, groups in tables:
            start = groups * (channels * BUCKETS)
            for channel, bucket in enumerate(buckets):
                np.add.at(sketch.histograms.reshape(-1)[channel * BUCKETS :], start + bucket[rows], people[rows])
            _add_by_group(sums, groups, terms[:, rows])
        sketch.count += sums[:, 0].astype(np.int64)
        sketch.checksums += sums[:, 1 : 1 + channels].astype(np.int64)
        sketch.powers += sums[:, 1 + channels :].reshape(sketch.powers.shape)

    def _hashed(self, batch: Batch, rows: Ints) -> tuple[list[Ints], list[Hashes]]:
        """For each channel, the rows' buckets and their terms of the checksum."""
        spec = self._spec
        variables = [spec.outcome] * len(batch.outcomes) + spec.numerics
        summed = zip(map(variable_channel, variables), [*batch.outcomes, *batch.numerics], strict=True)
        found = {column_channel(column): values for column, values in batch.columns.items()} | dict(summed)
        values = {channel: found[channel][rows] for channel in value_channels(spec)}
        rough = {channel: rough_hash(each) for channel, each in values.items()}
        exact = {channel: exact_hash(each) for channel, each in values.items()}
        # A record's hash is a sum over its fields, so that their order in the spec does not matter.
        labels = np.zeros(len(rows), np.uint64)
        for factor, levels, codes in zip(spec.factors, batch.levels, batch.codes, strict=True):
            if not factor.cross:
                labels += self._label_hashes(factor, levels)[codes[rows]]
        levels_alone = mixed(labels)
        if batch.state is not None:
            labels += self._label_hashes(spec.outcome, spec.outcome.states)[batch.state[rows]]
        rough_record = sum((mixed(each + text_hash(channel)) for channel, each in rough.items()), labels)
        exact_record = sum((mixed(each + text_hash(channel)) for channel, each in exact.items()), labels)
        weights = [] if batch.weight is None else [batch.weight[rows]]
        buckets = [
            *map(value_buckets, values.values(), rough.values()),
            *map(value_buckets, weights),
            *map(bucket_of, (levels_alone, mixed(rough_record))),
        ]
        return buckets, [*exact.values(), *map(exact_hash, weights), levels_alone, mixed(exact_record)]

    def _label_hashes(self, variable: Variable, labels: list[str]) -> Hashes:
        known = self._hashes.setdefault(variable.name, [])
        source = name_key(variable.source)
        known += [text_hash(source, label) for label in labels[len(known) :]]
        return np.array(known, np.uint64)


def _add_by_group(sums: Floats, groups: Ints, terms: Floats) -> None:
    """With few groups, one product with their indicators beats a pass for each term."""
    first, last = groups.min(initial=len(sums)), groups.max(initial=-1) + 1
    if last - first <= len(terms):
        sums[first:last] += (np.arange(first, last)[:, None] == groups).astype(np.float64) @ terms.T
    else:
        sums += np.column_stack([np.bincount(groups, term, len(sums)) for term in terms])


def _rows_at(codes: Ints | Codes, chosen: NDArray[np.bool_]) -> Ints:
    if chosen.all():
        return np.arange(len(codes))
    if not chosen.any():
        return np.zeros(0, np.int64)
    levels = np.flatnonzero(chosen).tolist()
    if len(levels) > _FEW_LEVELS:
        return np.flatnonzero(chosen.take(codes))
    return np.flatnonzero(reduce(np.logical_or, (codes == level for level in levels)))


def _crossed(measured: list[Floats], frequency: Ints | None) -> Floats:
    values = np.array(measured)
    left = np.concatenate([values, values != 0]) * (1 if frequency is None else frequency)
    right = np.concatenate([values != 0, np.abs(values), values**2])
    return np.asarray(left @ right.T).reshape(2, len(values), 3, len(values))
