"""A column that is a factor in one release and a measured variable in another.

A cross-tabulation with a factor whose levels are numbers gives that column's sums at every level of the other factor.
So the footprint is given the column as a variable too, and the two are compared as any others. In turn, a variable with
two values gives the count and the sums at each, so it is a factor too.
"""

import numpy as np

from tabreg.disclosure.differencing.footprint import (
    CELLS,
    STATE_CELLS,
    TOTAL,
    CellsPrint,
    DigestKey,
    FactorPrint,
    Footprint,
    GroupFigures,
    VariablePrint,
)
from tabreg.disclosure.differencing.groups import Groups
from tabreg.disclosure.differencing.sources import plain_coding
from tabreg.disclosure.sketched import pooling, summed
from tabreg.documents.dataset import number_label
from tabreg.tabulate.moments import Floats
from tabreg.tabulate.sketch import BUCKETS, POWERS, column_channel, value_buckets

# Entries of the counts and histograms that one table may need. A larger table goes without the variable.
_MOST_ENTRIES = 5_000_000


def with_variables_of(other: Footprint, footprint: Footprint, key: DigestKey) -> Footprint:
    """`footprint`, with each of its factors that `other` measures as a variable too."""
    for j, factor in enumerate(footprint.factors):
        if len(factor.columns) != 1 or factor.coding not in (None, plain_coding(factor.columns[0])):
            continue
        [column] = factor.columns
        for like in (each for each in other.variables if column in each.columns):
            channel = like.channel if like.event else column_channel(column)
            values = [float(level == [like.event]) for level in factor.members] if like.event else factor.values
            if values and any(values) and all(each.channel != channel for each in footprint.variables):
                variable = VariablePrint(
                    name=factor.name,
                    role="numeric",
                    columns=[column],
                    scale=like.scale if like.event else plain_coding(column),
                    channel=channel,
                    centre=float(np.average(values, weights=factor.levels.count)),
                    range=(min(values), max(values)),
                    is_two_valued=len(set(values)) == 2,
                    is_a_factor=True,
                )
                footprint = _with_variable(footprint, j, variable, np.array(values), key)
    return footprint


def with_two_valued_factors(footprint: Footprint) -> Footprint:
    """They follow its own factors. A level with the sum Σw has (Σw − na)/(b − a) records at b, the higher value."""
    factors, crosstabs = list(footprint.factors), dict(footprint.crosstabs)
    for v, variable in enumerate(footprint.variables):
        if variable.by_value is None or variable.range is None:
            continue
        low, high = variable.range
        for i, levels in enumerate(factor.levels for factor in footprint.factors):
            above = levels.powers[:, v, 0] + levels.count * (variable.centre - low)
            highs = np.rint(above / (high - low)).astype(np.int64)
            crosstabs[f"{i} {len(factors)}"] = np.column_stack([levels.count - highs, highs])
        factor = FactorPrint(
            name=variable.name,
            columns=variable.columns,
            coding=variable.channel,
            members=[[], []],
            is_outcome=variable.role == "outcome",
            levels=variable.by_value,
            labels=[number_label(low), number_label(high)],
        )
        factors.append(factor)
    return footprint.model_copy(update={"factors": factors, "crosstabs": crosstabs})


def _with_variable(footprint: Footprint, j: int, variable: VariablePrint, values: Floats, key: DigestKey) -> Footprint:
    terms = np.column_stack([np.abs(values), (values - variable.centre)[:, None] ** np.arange(1, POWERS + 1)])
    buckets = pooling(np.argsort(key.order)[value_buckets(values)], BUCKETS)
    is_new = variable.channel not in footprint.channels
    channels = footprint.channels + [variable.channel] * is_new
    split = with_two_valued_factors(footprint)

    def extended(table: int) -> GroupFigures:
        figures = split.figures(table)
        size, rows = len(figures.count), None
        if size * max(len(values), BUCKETS * len(channels)) <= _MOST_ENTRIES:
            rows = np.diag(figures.count) if table == j else Groups.chosen(split, table).row(j)
        sums = np.full((size, 1 + POWERS), np.nan) if rows is None else rows @ terms
        added = GroupFigures(
            count=figures.count,
            absolute=np.column_stack([figures.absolute, sums[:, 0]]),
            powers=np.concatenate([figures.powers, sums[:, None, 1:]], axis=1),
        )
        if figures.histograms is not None or rows is not None:
            added.histograms = np.zeros((size, len(channels), BUCKETS), np.int64)
            added.seals = np.zeros((size, len(channels)), np.int64)
            if figures.histograms is not None:
                added.histograms[:, : len(footprint.channels)] = figures.histograms
                added.seals[:, : len(footprint.channels)] = 0 if figures.seals is None else figures.seals
            if rows is not None and is_new:
                added.histograms[:, -1] = summed(buckets, rows.T).T
        return added

    def extended_cells(table: int) -> CellsPrint | None:
        cells = footprint.cells_of(table)
        return cells and cells.model_copy(update={"figures": extended(table)})

    by_value = map(extended, range(len(footprint.factors), len(split.factors)))
    variables = [
        each.model_copy(update={"by_value": next(by_value)}) if each.by_value else each for each in footprint.variables
    ]
    products = footprint.products
    return footprint.model_copy(
        update={
            "channels": channels,
            "variables": [*variables, variable],
            "total": extended(TOTAL),
            "factors": [each.model_copy(update={"levels": extended(i)}) for i, each in enumerate(footprint.factors)],
            "cells": extended_cells(CELLS),
            "state_cells": extended_cells(STATE_CELLS),
            "products": None if products is None else np.pad(products, (0, 1), constant_values=np.nan),
        }
    )
