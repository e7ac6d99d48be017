"""Published tables disagree a little. This measures by how much, and refuses what rounding cannot explain."""

import numpy as np

from tabreg.documents.base import Notice
from tabreg.estimate.arrays import Floats
from tabreg.estimate.models.linear.pairwise import Pairwise
from tabreg.estimate.models.linear.solution import EPSILON, inconsistent, no_variance

# Where a table does not say how it was rounded, a margin may be out by this share of itself,
_MARGIN_SHARE = 0.02
# or by what rounding each of its cells could do, up to this share of n.
_TOTAL_SHARE = 0.05
# Statistical offices mostly round to 5, which is assumed unless the counts share a larger divisor.
_USUAL_BASE = 5
# Two figures for one mean may be this many standard deviations apart, beyond their printed digits.
_MEAN_GAP = 0.05
# Σ(Y − Ȳ)² from `variance` and from `sum_of_squares` may differ by this share, beyond their printed digits.
_SQUARES_GAP = 0.02


def count_error(data: Pairwise, warnings: list[Notice]) -> float:
    """The typical error of a count: 0 if the tables agree."""
    n, rounding = data.tables.n, data.tables.rounding
    if n <= 0:
        raise inconsistent(f"`n` is {n:g}, but must be above 0.")
    # Random rounding to a base b has the variance r(b − r) at the remainder r, which averages about b²/6.
    declared = rounding.base / np.sqrt(6) if rounding else 0.0
    if not data.factors:
        return declared
    if min(data.counts.min(), data.joint.min()) < 0:
        level = int(np.minimum(data.counts, data.joint.min(axis=1)).argmin())
        raise inconsistent(f"a count for {data.level_name(level)} is negative.")
    # A row for each level, summed over each other factor, and a last row for n.
    sums = np.vstack(
        [data.joint @ data.membership + data.membership * data.counts[:, None], data.counts @ data.membership]
    )
    stated = np.append(data.counts, n)[:, None]
    gaps = np.abs(sums - stated)
    if gaps.max() <= 1e-12 * n:
        return declared
    cells = data.membership.sum(axis=0) + 1
    if rounding:
        allowed = np.broadcast_to(rounding.base * cells, gaps.shape)
    else:
        allowed = np.maximum(_MARGIN_SHARE * stated, np.minimum(_base(data) * cells, _TOTAL_SHARE * n))

    def worst(sizes: Floats) -> str:
        row, column = np.unravel_index(sizes.argmax(), sizes.shape)
        name = data.factors[column].name
        if row == len(data.counts):
            return f"the counts of {name!r} sum to {sums[row, column]:,.10g}, but `n` is {n:,.10g}"
        level = f"{data.level_name(int(row))} has a count of {stated[row, 0]:,.10g}"
        return f"{level}, but sums to {sums[row, column]:,.10g} in its cross-tabulation with {name!r}"

    # A rounded release cuts its weights too, so its margins may be further apart than the base explains.
    if (gaps > allowed).any() and not (rounding and data.tables.is_weighted):
        raise inconsistent(f"{worst(gaps / allowed)}. Check the order of the levels, and which factor is `rows`.")
    message = f"Margins disagree by up to {gaps.max():,.6g}, as rounded tables do: {worst(gaps)}."
    warnings.append(Notice(code="margins_disagree", message=message))
    return declared or float(np.sqrt((gaps**2 / cells)[gaps > 0].mean()))


def _base(data: Pairwise) -> int:
    counts = np.append(data.joint, data.counts)
    whole = (counts == counts.round()).all()
    return int(np.clip(np.gcd.reduce(counts.astype(np.int64)), _USUAL_BASE, 1000)) if whole else _USUAL_BASE


def total_squares(data: Pairwise, warnings: list[Notice]) -> tuple[float, float]:
    """Σ(Y − Ȳ)², or NaN if the tables do not give it; and the rounding error of working it out."""
    outcome, n, rounding = data.outcome, data.tables.n, data.tables.rounding
    squares, of_mean = outcome.sum_of_squares, n * outcome.mean**2
    if outcome.variance is not None:
        total = outcome.variance * max(n - 1, 0)
        if squares is not None and (gap := abs(squares - of_mean - total)) > _SQUARES_GAP * total + 1e-6 * squares:
            printed = n * abs(outcome.mean) * _last_digit(np.array([outcome.mean]), bool(rounding))
            if gap > _SQUARES_GAP * total + printed + (rounding.base / n * squares if rounding else 0):
                detail = f"`mean` and `variance` make ΣY² {total + of_mean:.8g}, but `sum_of_squares` is {squares:.8g}."
                raise inconsistent(f"{detail} It is the sum of Y², not centred; one of the two is enough.")
        return total, 0.0
    if squares is None and outcome.sum_of_squares_ratio is not None:
        squares = outcome.sum_of_squares_ratio * of_mean
        message = (
            f"The standard errors, tests and R² rest on the assumption that ΣY² is {outcome.sum_of_squares_ratio:g} "
            "times NȲ². The estimates do not."
        )
        warnings.append(Notice(code="assumed_variance", message=message))
    if squares is None:
        warnings.append(no_variance("the outcome's `variance`, `sum_of_squares` or `sum_of_squares_ratio`"))
        return np.nan, 0.0
    error = 4 * EPSILON * squares
    if squares - of_mean < -error:
        detail = f"ΣY² is {squares:.8g}, below NȲ² ({of_mean:.8g}), which makes the variance negative."
        raise inconsistent(f"{detail} `sum_of_squares` is the sum of Y², not centred.")
    return max(squares - of_mean, 0), error


def check_means(
    data: Pairwise, means: Floats, averages: Floats, spreads: Floats, warnings: list[Notice], cuts: Floats | float = 0
) -> None:
    """`averages` is (factors, variables): how far the weighted average of each factor's `means` is from zero.

    `cuts` has the standard deviations of the errors in the means of a rounded release.
    """
    tables, gaps = data.tables, np.abs(averages)
    overall = np.array([data.outcome.mean, *(tables.numerics[position].mean for position in data.numerics)])
    if np.isnan(spreads[0]):
        spreads = np.append(max(np.abs(means[:, 0]).max(initial=0), abs(overall[0]) / 5), spreads[1:])
    apart = gaps > 1e-9 * spreads + 16 * EPSILON * np.abs(overall)
    if not apart.any():
        return
    printed = [_last_digit(column, bool(tables.rounding)) for column in (means + overall).T]
    allowed = _MEAN_GAP * spreads + printed + np.zeros_like(gaps)
    if tables.rounding:
        # A level whose count is rounded to 0 has no mean, and may have been far from the rest.
        reach = np.where(data.counts[:, None] > 0, np.abs(means), 3 * spreads)
        # An error that is uniform reaches √3 standard deviations, and the overall mean has one of its own.
        reach = tables.rounding.base * reach + 4 * data.counts[:, None] * cuts
        allowed += (data.membership.T @ reach) / (data.counts @ data.membership)[:, None]
    factor, variable = np.unravel_index(np.where(apart, gaps / allowed, 0).argmax(), gaps.shape)
    where = (
        f"the means of {data.variable_name(int(variable))!r} by {data.factors[factor].name!r} average "
        f"{overall[variable] + averages[factor, variable]:,.8g}, but its overall mean is {overall[variable]:,.8g}"
    )
    if gaps[factor, variable] > allowed[factor, variable]:
        raise inconsistent(f"{where}.")
    message = f"Means disagree by {gaps[factor, variable]:,.3g}: {where}. Only differences within a factor are used."
    warnings.append(Notice(code="means_disagree", message=message))


def _last_digit(values: Floats, coarse: bool) -> float:
    """The unit to which the values seem to be rounded: at most 1, unless they may be `coarse`."""
    units = 10.0 ** np.arange(12 if coarse else 0, -13, -1)
    steps = values[:, None] / units
    fits = (np.abs(steps - steps.round()) <= 1e-9 * np.abs(steps)).all(axis=0) & steps.any(axis=0)
    return float(units[fits.argmax()] if fits.any() else units[-1])
