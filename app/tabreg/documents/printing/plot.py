"""The coefficient plot. Matplotlib is an extra."""

from collections.abc import Mapping
from importlib.util import find_spec
from typing import Any

from tabreg.documents.errors import missing_extra
from tabreg.documents.printing.frames import Record, is_effect, row_label
from tabreg.documents.printing.typesetting import printable

_INCHES_A_POINT = 0.28
_MOST_INCHES = 100
# Of the space between two rows, the share that one row's fits spread over.
_SPREAD = 0.6
_ENDS = ("ci_low", "ci_high")


def _new_axes(series: Mapping[str, list[Record]]) -> Any:
    if find_spec("matplotlib") is None:
        raise missing_extra("plot", "A plot")
    from matplotlib import pyplot

    height = min(1 + _INCHES_A_POINT * sum(map(len, series.values())), _MOST_INCHES)
    return pyplot.figure(figsize=(6.4, height), layout="constrained").subplots()


def draw(series: Mapping[str, list[Record]], axes: Any) -> Any:
    """Each estimate and its interval. The intercept and thresholds are left out, as they would dwarf the effects."""
    effects = {name: [row for row in rows if is_effect(row)] for name, rows in series.items()}
    axes = axes or _new_axes(effects)
    labels = dict.fromkeys(row_label(row) for rows in effects.values() for row in rows)
    places = {label: place for place, label in enumerate(labels)}
    for number, (name, rows) in enumerate(effects.items()):
        heights = [places[row_label(row)] + _SPREAD * ((number + 0.5) / len(effects) - 0.5) for row in rows]
        [points] = axes.plot([row["estimate"] for row in rows], heights, "o", label=printable(name))
        lows, highs = ([row["estimate"] if row[end] is None else row[end] for row in rows] for end in _ENDS)
        axes.hlines(heights, lows, highs, color=points.get_color())
    axes.axvline(0, color="0.6", linewidth=0.8, zorder=0)
    axes.set_yticks(range(len(labels)), [printable(label) for label in labels], parse_math=False)
    axes.set_ylim(max(len(labels), 1) - 0.5, -0.5)
    axes.set_xlabel("Estimate, with its confidence interval")
    for text in axes.legend().get_texts() if len(effects) > 1 else ():
        text.set_parse_math(False)
    return axes
