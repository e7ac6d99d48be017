"""What disclosure control needs to know of a small group beyond its moments. Every figure is a sum, so sketches merge.

A *histogram* counts a group's records by a hash of their value, in `BUCKETS` buckets. A record that is added, removed
or changed puts at most one in and takes at most one out, so two histograms prove how many records apart two groups are
at least. A *checksum* is the sum of a wider hash, and shows whether any value differs at all. Neither is meant to
hide anything: a Summary is confidential, and a footprint keys them.

There is a histogram and a checksum for each *channel*: each column of numbers as the file has it, each variable that
is not just its column, a survey weight, the levels of all the factors together, and the whole record but its weight.
"""

import hashlib
import json
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import StrictStr

from tabreg.documents.base import Document
from tabreg.documents.dataset import DatasetSpec, NumericSpec, OutcomeSpec
from tabreg.read.rows.spelling import name_key
from tabreg.tabulate.moments import LARGEST_VALUE, Floats, Ints
from tabreg.tabulate.packing import Packed

# Two groups of 12 unrelated values then share 0.6 buckets on average, so they are nearly always seen to be 10 apart.
BUCKETS = 256
ZERO_BUCKET = 0
POWERS = 4
LEVELS = "levels"
RECORD = "record"
# Up to this many people every group is sketched, and beyond it only the levels of up to SMALL_LEVEL. A large file then
# pays next to nothing, and large levels seldom need it: their counts and sums tell them apart.
SMALL_DATASET = 200_000
SMALL_LEVEL = 10_000
# Of 1 kB each. A dataset that would need more has no sketch.
MOST_HISTOGRAMS = 20_000
_LARGEST_SUM = SMALL_DATASET * (2 * LARGEST_VALUE) ** POWERS
_BY_GROUP = ("count", "histograms", "checksums", "powers")

Hashes = NDArray[np.uint64]
# A level is (its factor's name, its label), and so is each value of a measured variable with two. A cell is its labels,
# and a dataset without factors is ().
GroupKey = tuple[StrictStr, ...]


def column_channel(column: str) -> str:
    return f"column {name_key(column)}"


def scale_of(variable: OutcomeSpec | NumericSpec) -> str:
    """The same for two variables that are one function of the same columns, before any bounds or limits."""
    source = variable.source if variable.expression else name_key(variable.source)
    if isinstance(variable, NumericSpec):
        return json.dumps([source, variable.power] if variable.power > 1 else [source])
    return json.dumps([source, *filter(None, [variable.transform, variable.event and f"= {variable.event}"])])


def variable_channel(variable: OutcomeSpec | NumericSpec) -> str:
    """The channel of its values as they are summed, whatever its name or role."""
    limits = variable.limits if isinstance(variable, OutcomeSpec) else None
    clipping = [*(variable.bounds or []), *([limits.lower, limits.upper] if limits else [])]
    if not clipping and not variable.expression and scale_of(variable) == json.dumps([name_key(variable.source)]):
        return column_channel(variable.source)
    return f"variable {scale_of(variable)} {clipping}"


def number_columns(variable: OutcomeSpec | NumericSpec) -> list[str]:
    if variable.reads_labels:
        return []
    return [reading.name for reading in variable.readings if reading.kind == "number"]


def weight_channel(spec: DatasetSpec) -> str | None:
    return f"weight {name_key(spec.design.weight)}" if spec.design and spec.design.weight else None


def sketched_variables(spec: DatasetSpec) -> list[OutcomeSpec | NumericSpec]:
    return [spec.outcome, *spec.numerics]


def value_channels(spec: DatasetSpec) -> list[str]:
    variables = sketched_variables(spec)
    columns = [column for variable in variables for column in number_columns(variable)]
    summed = variables if spec.outcome.is_measured else variables[1:]
    return list(dict.fromkeys([*map(column_channel, columns), *map(variable_channel, summed)]))


def channels_of(spec: DatasetSpec) -> list[str]:
    return [*value_channels(spec), *filter(None, [weight_channel(spec)]), LEVELS, RECORD]


def mixed(bits: Hashes) -> Hashes:
    """The finaliser of SplitMix64 (Steele, Lea and Flood, 2014). It spreads values evenly, and is no cipher."""
    bits = bits ^ (bits >> np.uint64(30))
    bits *= np.uint64(0xBF58476D1CE4E5B9)
    bits ^= bits >> np.uint64(27)
    bits *= np.uint64(0x94D049BB133111EB)
    bits ^= bits >> np.uint64(31)
    return bits


def text_hash(*texts: str) -> np.uint64:
    return np.uint64(int.from_bytes(hashlib.sha256(json.dumps(texts).encode()).digest()[:8]))


def exact_hash(values: Floats) -> Hashes:
    # Adding 0 turns −0 into 0, and `fmin` every NaN into one value.
    return mixed(np.fmin(values + 0.0, np.inf).view(np.uint64))


def rough_hash(values: Floats) -> Hashes:
    """In single precision, so that a file that has been through Stata's `float` is not taken for other records."""
    with np.errstate(over="ignore", under="ignore"):
        return exact_hash(values.astype(np.float32).astype(np.float64))


def bucket_of(hashes: Hashes) -> Ints:
    return ((hashes >> np.uint64(32)) * np.uint64(BUCKETS - 1) >> np.uint64(32)).astype(np.int64) + 1


def value_buckets(values: Floats, hashes: Hashes | None = None) -> Ints:
    """Zero has a bucket to itself, which counts the zeros. `hashes` is their `rough_hash`, if that is at hand."""
    return np.where(values == 0, ZERO_BUCKET, bucket_of(rough_hash(values) if hashes is None else hashes))


def recentred(count: Ints, powers: Floats, distance: Floats) -> Floats:
    """From Σ(x − a)ᵏ to Σ(x − b)ᵏ for k = 1 to 4, by the binomial theorem. `distance` is a − b for each variable."""
    sums = [count[:, None], *np.moveaxis(powers, -1, 0)]
    # Pascal's triangle: each pass multiplies one more (x − a) out into (x − a) + distance.
    for done in range(POWERS):
        for k in range(POWERS, done, -1):
            sums[k] = sums[k] + distance * sums[k - 1]
    return np.stack(sums[1:], axis=-1)


class Sketch(Document):
    """For g groups, the spec's c channels and its v measured variables."""

    people: int
    origin: Packed  # (v,)
    keys: list[GroupKey]
    count: Packed  # (g,) of the people who were sketched, which in a large level is not all
    histograms: Packed  # (g, c, BUCKETS)
    checksums: Packed  # (g, c)
    powers: Packed  # (g, v, POWERS) Σ(x − origin)ᵏ
    # (2, v, 3, v) in pairwise tables of a small dataset: Σ f(w) g(x) for each pair of variables w and x, where f is w
    # or [w ≠ 0], and g is [x ≠ 0], |x| or x². Where w has two values, these give the sums of x at each.
    crossed: Packed | None = None

    @classmethod
    def empty(cls, channels: int, origin: Floats) -> Self:
        return cls(
            people=0,
            origin=origin,
            keys=[],
            count=np.zeros(0, np.int64),
            histograms=np.zeros((0, channels, BUCKETS), np.int32),
            checksums=np.zeros((0, channels), np.int64),
            powers=np.zeros((0, len(origin), POWERS)),
        )

    def rows_for(self, keys: Sequence[GroupKey]) -> Ints | None:
        """Makes room for those that are new. None if there are then too many."""
        rows = {key: row for row, key in enumerate(self.keys)}
        found = np.array([rows.setdefault(key, len(rows)) for key in keys], np.int64)
        if len(rows) * self.histograms.shape[1] > MOST_HISTOGRAMS:
            return None
        if added := len(rows) - len(self.keys):
            self.keys = list(rows)
            for field in _BY_GROUP:
                array: NDArray[Any] = getattr(self, field)
                setattr(self, field, np.concatenate([array, np.zeros((added, *array.shape[1:]), array.dtype)]))
        return found

    def without(self, rows: Ints) -> Self:
        keys = [self.keys[row] for row in np.delete(np.arange(len(self.keys)), rows).tolist()]
        figures = {field: np.delete(getattr(self, field), rows, axis=0) for field in _BY_GROUP}
        return self.model_copy(update={"keys": keys} | figures)

    def whole_rows(self, keys: Sequence[GroupKey], count: Ints) -> Ints:
        """The rows of groups with these counts, or −1 where the sketch does not cover the whole group."""
        rows = {key: row for row, key in enumerate(self.keys)}
        found = np.array([rows.get(key, -1) for key in keys], np.int64)
        # A large level that came in small parts is whole too, but a verdict must not depend on how the rows were split.
        is_kept = (count <= SMALL_LEVEL) | (self.people <= SMALL_DATASET)
        return np.where((np.append(self.count, -1)[found] == count) & is_kept, found, -1)

    def fits(self, spec: DatasetSpec, people: int) -> bool:
        """Whether it could have been made for this spec and these people."""
        g, c, v = len(self.keys), len(channels_of(spec)), len(spec.measured)
        wanted = [
            (self.origin, "f8", (v,)),
            (self.count, "i8", (g,)),
            (self.histograms, "i4", (g, c, BUCKETS)),
            (self.checksums, "i8", (g, c)),
            (self.powers, "f8", (g, v, POWERS)),
            *([] if self.crossed is None else [(self.crossed, "f8", (2, v, 3, v))]),
        ]
        return bool(
            self.people == people
            and len(set(self.keys)) == g
            and all(array.dtype == kind and array.shape == shape for array, kind, shape in wanted)
            and all(np.all(np.abs(array) < _LARGEST_SUM) for array, kind, _ in wanted if kind == "f8")
            and np.all(np.abs(self.origin) <= LARGEST_VALUE)
            and np.all(self.histograms >= 0)
            and np.all(self.histograms.sum(axis=2) == self.count[:, None])
        )


def pooled_sketch(sketches: Sequence[Sketch | None], layout: str) -> Sketch | None:
    """None unless each part has one."""
    parts = [each for each in sketches if each is not None]
    if len(parts) < len(sketches):
        return None
    parts = [each for each in parts if each.people] or parts[:1]
    if len(parts) == 1:
        return parts[0]
    pooled = Sketch.empty(parts[0].histograms.shape[1], parts[0].origin)
    pooled.people = sum(part.people for part in parts)
    is_small = pooled.people <= SMALL_DATASET
    if layout == "cells" and not is_small:
        return None
    for part in parts:
        if (rows := pooled.rows_for(part.keys)) is None:
            return None
        kept = np.flatnonzero((pooled.count[rows] + part.count <= SMALL_LEVEL) | is_small)
        pooled.count[rows[kept]] += part.count[kept]
        pooled.histograms[rows[kept]] += part.histograms[kept]
        pooled.checksums[rows[kept]] += part.checksums[kept]
        pooled.powers[rows[kept]] += recentred(part.count, part.powers, part.origin - pooled.origin)[kept]
    crossed = [part.crossed for part in parts if part.crossed is not None]
    pooled.crossed = np.sum(crossed, axis=0) if is_small and len(crossed) == len(parts) else None
    return pooled
