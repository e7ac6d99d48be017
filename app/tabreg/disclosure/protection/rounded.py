"""The content of a rounded release: rounded counts, and moments too coarse to give the exact counts back.

A mean of whole numbers is a fraction whose denominator is the count, and level means weighted by their counts add up to
the overall mean. So a mean of n records is cut to a step of about 2/n of a standard deviation or more, at which the
neighbouring counts explain it as well. Sampling error falls only as 1/√n, so this costs little.

Cutting to the nearest step has a bias, which mounts up over many small levels. So a mean goes up or down at random, as
a count does. That doubles the variance at one step, so its step is finer by √2: the error is as large, and reaches
further.

`estimate.rounding.means` works out the errors that this leaves, so the two change together.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from tabreg.disclosure.candidate import Candidate
from tabreg.disclosure.protection.exact import exact_tables, exact_tabulation, or_null
from tabreg.disclosure.protection.lattice import lattice_step
from tabreg.disclosure.protection.precision import coarse_steps, cut
from tabreg.disclosure.protection.rounding import Rounder
from tabreg.disclosure.protection.two_values import RoundedTwoValues
from tabreg.disclosure.protection.weighted import weigh_tables, weigh_tabulation, with_weighted_means
from tabreg.disclosure.rules.disguised import two_valued
from tabreg.documents.noise import Rounding
from tabreg.documents.policy import Policy
from tabreg.documents.tables import Tables
from tabreg.documents.tabulation import Tabulation
from tabreg.tabulate.moments import Floats, Ints
from tabreg.tabulate.summary import CellsSummary, PairwiseSummary

# A mean of n records is cut to this many standard deviations over n: the least at which n ± 1 explain it as well.
_STEPS = 2
_Dithers = Callable[[Ints], Floats]  # from cells' keys


def rounded_content(candidate: Candidate, rounder: Rounder, policy: Policy | None = None) -> Tables | Tabulation:
    summary, view, shown = candidate.summary, candidate.view, candidate.shown
    base = rounder.bases[-1]
    surely_large = (policy or Policy()).threshold + base - 1
    # From the whole dataset, so that it is the same in every release.
    grains = [lattice_step(summary, v) for v in range(len(summary.origin))]
    sources = [variable.source for variable in shown.spec.measured]
    dithers = partial(rounder.dithers, sources=sources)
    if isinstance(summary, PairwiseSummary) and isinstance(shown, PairwiseSummary):
        grains = [grains[summary.spec.column_of(variable.name)] for variable in shown.spec.measured]
        # A variable that earlier ones determine follows them, and shows nothing more.
        free = _Chain(shown.products, np.array(grains)).spreads > 0
        two = RoundedTwoValues([each for each in two_valued(shown) if free[each.v]], sources, rounder)
        keys = rounder.margin_keys(summary, view)
        tables = _tables(
            with_weighted_means(shown), *rounder.pairwise(summary, view), keys, dithers, two, np.array(grains), base
        )
        return weigh_tables(tables, shown, surely_large)
    assert isinstance(summary, CellsSummary)
    assert isinstance(shown, CellsSummary)
    two = RoundedTwoValues(two_valued(shown), sources, rounder)
    return _tabulation(shown, *rounder.cells(summary, view), dithers, two, grains, base, surely_large)


def _cut_at_random(mean: float, step: float, dither: float) -> float:
    step /= math.sqrt(2)
    if cut(mean, step) == mean:
        return mean
    return cut(mean + dither * float(coarse_steps(np.array(step))), step)


class _Chain:
    """Each variable as a regression on those before it. Cutting only the residual keeps x and x² apart in a fit."""

    def __init__(self, covariances: Floats, grains: Floats) -> None:
        self.sd = np.sqrt(np.diag(covariances))
        scale = np.where(self.sd > 0, self.sd, 1)
        correlations = covariances / scale / scale[:, None]
        self.slopes, shares = [], []
        for k in range(len(scale)):
            slopes = np.linalg.lstsq(correlations[:k, :k], correlations[:k, k], rcond=1e-12)[0]
            shares.append(correlations[k, k] - slopes @ correlations[:k, k])
            self.slopes.append(slopes * scale[k] / scale[:k])
        left = np.where(np.array(shares) > 1e-12, shares, 0)
        self.residuals = left * self.sd**2
        self.spreads = np.sqrt(left) * np.maximum(self.sd, grains)

    def means(self, means: Floats, n: int, dithers: Floats, settled: dict[int, float], least: float = 0) -> Floats:
        """`settled` has the means that were rounded otherwise. `least` widens the first variable's step."""
        shown = np.zeros_like(means)
        for k, slopes in enumerate(self.slopes):
            step = max(_STEPS * self.spreads[k], 0 if k else least) / n
            shown[k] = (
                settled[k]
                if k in settled
                else _cut_at_random(means[k] + slopes @ (shown - means)[:k], step, dithers[k])
            )
        return shown

    def covariances(self, n: int) -> Floats:
        shown = np.zeros((len(self.sd),) * 2)
        for k, slopes in enumerate(self.slopes):
            step = _STEPS * self.spreads[k] / n
            slopes = np.array([cut(slope, step / sd) if sd else 0 for slope, sd in zip(slopes, self.sd, strict=False)])
            shown[k, :k] = shown[:k, k] = shown[:k, :k] @ slopes
            shown[k, k] = slopes @ shown[k, :k] + cut(self.residuals[k], step * self.spreads[k], keep_positive=True)
        return shown


def _tables(
    shown: PairwiseSummary,
    n: int,
    margins: list[Ints],
    crosstabs: dict[tuple[int, int], Ints],
    keys: list[Ints],
    dithers: _Dithers,
    two: RoundedTwoValues,
    grains: Floats,
    base: int,
) -> Tables:
    tables, size = exact_tables(shown), max(n, base)
    exact = shown.origin + shown.total.mean
    chain = _Chain(
        two.covariances(shown.products / max(shown.people - 1, 1), exact[0], shown.people, n, keys[0]), grains
    )
    settled = two.means(exact, shown.total.count, np.array([n]), keys[0])
    mean = chain.means(exact[0], size, dithers(keys[0])[0], {v: each[0] for v, each in settled.items()})
    covariances = chain.covariances(size)
    tables.n, tables.rounding = n, Rounding(base=base, random_means=bool(len(mean)) or None, two_valued=two.values)
    columns = list(shown.spec.numeric_columns)
    if tables.outcome:
        tables.outcome.mean, tables.outcome.variance = float(mean[0]), float(covariances[0, 0])
        tables.outcome.sum_of_squares = float(max(n - 1, 0) * covariances[0, 0] + n * mean[0] ** 2)
    for v, numeric in zip(columns, tables.numerics, strict=True):
        numeric.mean = float(mean[v])
        numeric.outcome_covariance = float(covariances[v, 0]) if tables.outcome else None
        numeric.covariances = covariances[v, columns].tolist()
    for factor, counts, level, key in zip(tables.factors, margins, shown.by_level, keys[1:], strict=True):
        # A level far from the overall mean moves it most, so its count is the easiest to solve for.
        apart = base * np.abs(level.mean - shown.total.mean)[:, :1].sum(axis=1)
        exact = shown.origin + level.mean
        settled = two.means(exact, level.count, counts, key)
        draws = dithers(key)
        means = np.array(
            [
                chain.means(
                    exact[at], max(count, base), draws[at], {v: each[at] for v, each in settled.items()}, apart[at]
                )
                for at, count in enumerate(counts.tolist())
            ]
        )
        factor.counts = counts.astype(float).tolist()
        factor.means = or_null(means[:, 0], counts > 0) if tables.outcome else None
        for v, numeric in zip(columns, tables.numerics, strict=True):
            numeric.level_deviations[factor.name] = or_null(means[:, v] - mean[v], counts > 0)
    for table, (_, counts) in zip(tables.crosstabs, sorted(crosstabs.items()), strict=True):
        table.counts = counts.astype(float).tolist()
    return tables


def _tabulation(
    summary: CellsSummary,
    counts: Ints,
    keys: Ints,
    dithers: _Dithers,
    two: RoundedTwoValues,
    grains: list[float],
    base: int,
    surely_large: int,
) -> Tabulation:
    """A cell that is rounded to 0 is left out, as an empty one is."""
    shown = with_weighted_means(summary)
    table = exact_tabulation(shown).model_copy(update={"count": counts.tolist()})
    document = weigh_tabulation(table, summary, counts, surely_large).model_dump(exclude_none=True)
    overall = shown.total.mean[0]
    settled = two.means(shown.origin + shown.cells.mean, shown.cells.count, counts, keys)
    measured = np.flatnonzero(shown.has_mean & (counts > 0))
    for cell, draws in zip(measured.tolist(), dithers(keys[measured]), strict=True):
        variance, n = document["variance"][cell] or 0.0, int(counts[cell])
        if settled:
            mean = document["mean"][cell] = float(settled[0][cell])
            document["variance"][cell] = (mean - two.variables[0].low) * (two.variables[0].high - mean) * n / (n - 1)
            continue
        spread = max(math.sqrt(variance), grains[0])
        apart = abs(shown.cells.mean[cell, 0] - overall[0])
        document["mean"][cell] = _cut_at_random(document["mean"][cell], max(_STEPS * spread, apart) / n, draws[0])
        document["variance"][cell] = cut(variance, _STEPS * spread**2 / n, keep_positive=True)
    # A tabulation needs a row; with nothing left, all are listed.
    kept = np.flatnonzero(counts > 0).tolist() or list(range(len(counts)))
    for columns in (document, document["covariates"]):
        for name in (
            ("count", "respondents", "lower", "upper", "mean", "variance", "category")
            if columns is document
            else columns
        ):
            if name in columns:
                columns[name] = [columns[name][cell] for cell in kept]
    rounding = Rounding(base=base, random_means=bool(len(measured)) or None, two_valued=two.values)
    return Tabulation(**document, rounding=rounding)
