"""A column that is a factor in one release and a measured variable in another.

A cross-tabulation with a factor whose levels are numbers gives that column's sums at every level of the other factor.
So the footprint is given the column as a variable too, and the two are compared as any others.
"""

import numpy as np

from tabreg.disclosure.differencing.footprint import (
    CELLS,
    STATE_CELLS,
    TOTAL,
    CellsPrint,
    DigestKey,
    Footprint,
    GroupFigures,
    VariablePrint,
)
from tabreg.disclosure.differencing.groups import Groups
from tabreg.disclosure.differencing.sources import plain_coding
from tabreg.disclosure.sketched import pooling, summed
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


def _with_variable(footprint: Footprint, j: int, variable: VariablePrint, values: Floats, key: DigestKey) -> Footprint:
    terms = np.column_stack([np.abs(values), (values - variable.centre)[:, None] ** np.arange(1, POWERS + 1)])
    buckets = pooling(np.argsort(key.order)[value_buckets(values)], BUCKETS)
    is_new = variable.channel not in footprint.channels
    channels = footprint.channels + [variable.channel] * is_new

    def extended(table: int) -> GroupFigures:
        figures = footprint.figures(table)
        size, rows = len(figures.count), None
        if size * max(len(values), BUCKETS * len(channels)) <= _MOST_ENTRIES:
            rows = np.diag(figures.count) if table == j else Groups.chosen(footprint, table).row(j)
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

    products = footprint.products
    return footprint.model_copy(
        update={
            "channels": channels,
            "variables": [*footprint.variables, variable],
            "total": extended(TOTAL),
            "factors": [each.model_copy(update={"levels": extended(i)}) for i, each in enumerate(footprint.factors)],
            "cells": extended_cells(CELLS),
            "state_cells": extended_cells(STATE_CELLS),
            "products": None if products is None else np.pad(products, (0, 1), constant_values=np.nan),
        }
    )
