"""Whether two parts hold the same records, in whatever order or form they came."""

import hashlib
import json
import math

import numpy as np

from tabreg.tabulate.moments import Moments, nonzero
from tabreg.tabulate.summary import CellsSummary, Summary

# Means are compared to about a millionth of the range, which single precision keeps. The steps are irrational, so that
# no mean of whole numbers lies on the edge between two.
_STEPS_IN_RANGE = 1e6 / math.e


def fingerprint(summary: Summary) -> str:
    """Of the labels, the counts and the means. Empty for a part with no one in it."""
    if not summary.people:
        return ""
    order = [np.argsort(labels) for labels in summary.levels]
    figures: list[object] = [sorted(labels) for labels in summary.levels]
    if isinstance(summary, CellsSummary):
        ranks = [np.argsort(each)[codes] for each, codes in zip(order, summary.codes.T, strict=True)]
        columns = [*ranks, *summary.values.astype(np.float32).T, summary.state]
        cells = np.lexsort(columns)
        figures += [[column[cells].tolist() for column in columns], _rough(summary, summary.cells.select(cells))]
    else:
        figures += [_rough(summary, summary.total)]
        figures += [_rough(summary, level.select(each)) for level, each in zip(summary.by_level, order, strict=True)]
        figures += [table[np.ix_(order[i], order[j])].tolist() for (i, j), table in sorted(summary.crosstabs.items())]
    return hashlib.sha256(json.dumps(figures).encode()).hexdigest()


def _rough(summary: Summary, groups: Moments) -> list[object]:
    low, high = summary.total.smallest[0, :, 0], summary.total.largest[0, :, 0]
    step = nonzero(np.maximum(high - low, 1e-3 * np.abs(high))) / _STEPS_IN_RANGE
    means = np.rint((summary.origin - low + groups.mean) / step).astype(np.int64) * (groups.count[:, None] > 0)
    return [groups.count.tolist(), means.tolist(), [f"{end:.4g}" for end in (*low, *high)]]
