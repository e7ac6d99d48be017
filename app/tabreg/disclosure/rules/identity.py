"""Words a sum that holds for nearly every record, such as age = education + experience + 6.

The few records that depart from it are all that is left of one variable beside the others, so they stand alone.
"""

import numpy as np

from tabreg.tabulate.summary import PairwiseSummary

# The share of a variable's variance that the others may leave, for it to be called their sum.
_UNEXPLAINED = 0.002
# A term that moves the sum by less than this many of its standard deviations is left out of the wording.
_NEGLIGIBLE = 0.02


def near_identity(summary: PairwiseSummary, names: list[str]) -> tuple[list[str], str] | None:
    """Among these numeric covariates: those that take part, the sum first, and the equation."""
    # A power follows its column closely too, but by design.
    plain = {v: each for v, each in summary.spec.numeric_columns.items() if each.power == 1}
    columns = [v for v, each in plain.items() if each.name in names and summary.products[v, v] > 0]
    found = [(v, slopes) for v in columns if (slopes := _slopes(summary, v, [each for each in columns if each != v]))]
    if not found:
        return None
    # Each of the variables is a sum of the others. The one that needs no subtraction reads best.
    sum_, slopes = min(found, key=lambda each: sum(slope < 0 for slope in each[1].values()))
    mean = summary.origin + summary.total.mean[0]
    constant = mean[sum_] - sum(slope * mean[v] for v, slope in slopes.items())
    name, *others = (summary.spec.measured[v].name for v in [sum_, *slopes])
    terms = [(slope, f"{_figure(slope)} × {other}") for slope, other in zip(slopes.values(), others, strict=True)]
    if abs(constant) > _NEGLIGIBLE * np.sqrt(summary.products[sum_, sum_] / summary.total.weight[0]):
        terms.append((constant, _figure(constant)))
    right = " ".join(f"{'−' if value < 0 else '+'} {text.removeprefix('1 × ')}" for value, text in terms)
    return [name, *others], f"{name} = {right.removeprefix('+ ')}"


def _slopes(summary: PairwiseSummary, sum_: int, terms: list[int]) -> dict[int, float]:
    """Of the regression of one column on others, if it leaves next to nothing."""
    if not terms:
        return {}
    size = np.sqrt(np.diag(summary.products))
    correlations = summary.products[np.ix_(terms, [*terms, sum_])] / np.outer(size[terms], size[[*terms, sum_]])
    standardised = np.linalg.lstsq(correlations[:, :-1], correlations[:, -1], rcond=None)[0].tolist()
    if 1 - standardised @ correlations[:, -1] > _UNEXPLAINED:
        return {}
    pairs = zip(terms, standardised, strict=True)
    return {v: float(slope * size[sum_] / size[v]) for v, slope in pairs if abs(slope) > _NEGLIGIBLE}


def _figure(value: float) -> str:
    """Its size to two digits, or to the nearest whole number if that is finer."""
    return f"{abs(value):.0f}" if abs(value) >= 10 else f"{abs(value):.2g}"
