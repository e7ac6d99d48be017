"""Reads a Summary, which may be damaged or made for another spec."""

import json
import re
from dataclasses import replace
from itertools import combinations
from typing import Any, BinaryIO, cast

import numpy as np
from numpy.typing import NDArray
from pydantic import ValidationError

from tabreg.documents.dataset import DatasetSpec
from tabreg.documents.errors import InputError, invalid_document
from tabreg.documents.limits import DEFAULT_LIMITS, Limits
from tabreg.documents.reading import PartReport
from tabreg.tabulate.consistency import require, require_consistent
from tabreg.tabulate.found_brackets import with_found_brackets
from tabreg.tabulate.guesses import guess_note
from tabreg.tabulate.levels import require_room
from tabreg.tabulate.merge import require_same_spec
from tabreg.tabulate.moments import Moments
from tabreg.tabulate.serial.schema import (
    FORMAT,
    FORMAT_VERSION,
    StoredMoments,
    StoredRows,
    StoredSummary,
)
from tabreg.tabulate.summary import CellsSummary, Leverages, PairwiseSummary, Summary
from tabreg.tabulate.summary.pairwise import PairwiseWeights


def load_summary(data: bytes, spec: DatasetSpec, limits: Limits = DEFAULT_LIMITS) -> Summary:
    """Trusts nothing in `data`. The result carries `spec`, whatever name the summary was made under."""
    return _summary(_parse(data), spec, limits)


def is_json(file: BinaryIO) -> bool:
    file.seek(0)
    head = file.read(256)
    return re.match(r'\ufeff?\s*(\[\s*)?\{\s*["}]', head.decode(json.detect_encoding(head), "ignore")) is not None


def read_summary(file: BinaryIO, spec: DatasetSpec, limits: Limits) -> tuple[Summary, PartReport]:
    limits.require("max_json_bytes", file.seek(0, 2), "The summary has too many bytes")
    file.seek(0)
    data = file.read()
    if (encoding := json.detect_encoding(data)) != "utf-8":
        data = data.decode(encoding, "replace").encode()
    document = _parse(data)
    summary = _summary(document, spec, limits)
    rows = document.rows or StoredRows(rows_read=summary.people, rows_used=summary.people, dropped={})
    left_out = rows.rows_read - rows.rows_filtered - rows.rows_used
    columns = {*spec.columns, *(each.name for each in spec.variables if each.expression)}
    require(max(rows.dropped.values(), default=0) <= left_out <= sum(rows.dropped.values()), "its rows do not add up")
    require(set(rows.dropped) <= columns, "it has dropped rows in a column that is not used")
    # A row with the weight 0 is used, and is nobody.
    is_possible = rows.rows_used >= summary.people if spec.is_weighted else rows.rows_used == summary.people
    require(spec.count_column is not None or is_possible, "its rows and its counts differ")
    return summary, PartReport(**rows.model_dump(exclude={"guessed"}), notes=list(map(guess_note, rows.guessed)))


def _parse(data: bytes) -> StoredSummary:
    if FORMAT.encode() not in data:
        detail = "The file is JSON, but not a summary from `tabreg tabulate`. Send rows as CSV or Parquet."
        raise InputError("invalid_summary", detail)
    try:
        return StoredSummary.model_validate_json(data)
    except ValidationError as error:
        if any(fault["loc"] == ("format_version",) for fault in error.errors(include_input=False)):
            detail = f"The summary's format version is not 1 to {FORMAT_VERSION}. Upgrade tabreg, or make it again."
            raise InputError("invalid_summary", detail) from None
        detail = f"The summary is damaged ({invalid_document(error).detail}). Run `tabreg tabulate` again."
        raise InputError("invalid_summary", detail) from None


def _summary(document: StoredSummary, spec: DatasetSpec, limits: Limits) -> Summary:
    require_same_spec(document.spec, spec)
    if spec.outcome.bracket_labels is True:
        spec = with_found_brackets(spec, document.bracket_labels)
        require(spec.outcome.states == document.bracket_labels, "its brackets are out of order")
    require(set(document.file_orders) <= {factor.name for factor in spec.factors}, "it orders an unknown factor")
    require(all(len(order) > 1 for each in document.file_orders.values() for order in each), "an order is empty")
    require(len(document.levels) == len(spec.counted_factors), "it lacks the levels of a factor")
    require_room(spec, [len(labels) for labels in document.levels], limits)
    summary = _pairwise(document, spec) if spec.layout == "pairwise" else _cells(document, spec, limits)
    summary = replace(summary, file_orders=document.file_orders, figures=document.figures, sketch=document.sketch)
    require_consistent(summary, limits)
    require(not document.sketch or document.sketch.fits(spec, summary.people), "its sketch is of other rows")
    if other := document.bounded:
        require(not other.bounded and other.levels == document.levels, "its figures with bounds are of other rows")
        bounds = {each.name: each.bounds for each in other.spec.measured if each.bounds}
        return replace(summary, bounded=cast(Any, _summary(other, spec.with_bounds(bounds), limits)))
    return summary


def _pairwise(document: StoredSummary, spec: DatasetSpec) -> PairwiseSummary:
    tables = document.pairwise
    sizes = [len(labels) for labels in document.levels]
    variables = len(spec.measured)
    pairs = list(combinations(range(len(sizes)), 2))
    require(tables and (len(tables.by_level), len(tables.crosstabs)) == (len(sizes), len(pairs)), "a table is missing")
    assert tables is not None
    summary = PairwiseSummary(
        spec,
        document.levels,
        _array(document.origin, np.float64, variables),
        _groups(tables.total, 1, spec),
        _array(tables.products, np.float64, variables, variables),
        [_groups(moments, size, spec) for moments, size in zip(tables.by_level, sizes, strict=True)],
        {
            (i, j): _array(table, np.int64, sizes[i], sizes[j])
            for (i, j), table in zip(pairs, tables.crosstabs, strict=True)
        },
    )
    require(bool(tables.weights) == spec.is_weighted, "its weights are not the spec's")
    if weights := tables.weights:
        require(len(weights.crosstabs) == len(pairs), "a table is missing")
        cells = {
            (i, j): _moments(each, sizes[i] * sizes[j], 1)
            for (i, j), each in zip(pairs, weights.crosstabs, strict=True)
        }
        products = _array(weights.products, np.float64, variables, variables)
        summary = replace(summary, weights=PairwiseWeights(products, cells))
    if not (known := tables.leverages):
        return summary
    models = 1 + len(summary.covariates)
    require(len(known.by_level) == len(sizes), "a table is missing")
    by_level = [_array(each, np.float64, size, models) for each, size in zip(known.by_level, sizes, strict=True)]
    total = _array(known.total, np.float64, 1, models)
    return replace(summary, leverages=Leverages(summary.covariates, total, by_level))


def _cells(document: StoredSummary, spec: DatasetSpec, limits: Limits) -> CellsSummary:
    cells = document.cells
    variables = len(spec.measured)
    require(cells, "its cells are missing")
    assert cells is not None
    size = len(cells.state)
    limits.require("max_cells", size, "The summary has too many cells")
    return CellsSummary(
        spec,
        document.levels,
        _array(document.origin, np.float64, variables),
        _array(cells.codes, np.int64, size, len(spec.factors)),
        _array(cells.values, np.float64, size, len(spec.numerics)),
        _array(cells.state, np.int64, size),
        _groups(cells.moments, size, spec),
    )


def _groups(stored: StoredMoments, groups: int, spec: DatasetSpec) -> Moments:
    """With their companions, if the spec has a weight."""
    variables = len(spec.measured)
    moments = _moments(stored, groups, variables)
    require(bool(stored.weighted) == bool(stored.contributions) == spec.is_weighted, "its weights are not the spec's")
    if not (stored.weighted and stored.contributions):
        return moments
    require(stored.contributions.count == stored.count, "its weights are not those of its respondents")
    weighted = replace(
        moments,
        weight=_array(stored.weighted.weight, np.float64, groups),
        mean=_array(stored.weighted.mean, np.float64, groups, variables),
        squares=_array(stored.weighted.squares, np.float64, groups, variables),
        absolute=_array(stored.weighted.absolute, np.float64, groups, variables),
    )
    return replace(moments, weighted=weighted, contributions=_moments(stored.contributions, groups, 1 + variables))


def _moments(moments: StoredMoments, groups: int, variables: int) -> Moments:
    largest, smallest = (_array(each, np.float64, groups, variables, 2) for each in (moments.largest, moments.smallest))
    return Moments(
        _array(moments.count, np.int64, groups),
        _array(moments.count, np.float64, groups),
        _array(moments.mean, np.float64, groups, variables),
        _array(moments.squares, np.float64, groups, variables),
        _array(moments.absolute, np.float64, groups, variables),
        np.where(np.isnan(largest), -np.inf, largest),
        np.where(np.isnan(smallest), np.inf, smallest),
    )


def _array(flat: list[Any], kind: type[np.generic], *shape: int) -> NDArray[Any]:
    require(len(flat) == np.prod(shape), "an array has the wrong length")
    return np.array(flat, kind).reshape(shape)
