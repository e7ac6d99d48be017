"""The content of a rounded release: counts from `rounding`, and moments from `chain` and `two_values`."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from tabreg.disclosure.candidate import Candidate
from tabreg.disclosure.protection.chain import STEPS, Chain, cut_at_random
from tabreg.disclosure.protection.exact import exact_tables, exact_tabulation, or_null
from tabreg.disclosure.protection.lattice import lattice_step
from tabreg.disclosure.protection.precision import cut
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
        free = Chain(shown.products, np.array(grains)).spreads > 0
        two = RoundedTwoValues([each for each in two_valued(shown) if free[each.v]], sources, rounder)
        keys = rounder.margin_keys(summary, view)
        # Merging two levels and publishing again would add an equation on those two alone.
        unmerged = [
            grouping.is_unmerged and not summary.spec.is_weighted for grouping in view.counted(summary.spec).values()
        ]
        counts = rounder.pairwise(summary, view)
        tables = _tables(with_weighted_means(shown), *counts, keys, dithers, two, np.array(grains), unmerged, base)
        return weigh_tables(tables, shown, surely_large)
    assert isinstance(summary, CellsSummary)
    assert isinstance(shown, CellsSummary)
    two = RoundedTwoValues(two_valued(shown), sources, rounder)
    return _tabulation(shown, *rounder.cells(summary, view), dithers, two, grains, base, surely_large)


def _tables(
    shown: PairwiseSummary,
    n: int,
    margins: list[Ints],
    crosstabs: dict[tuple[int, int], Ints],
    keys: list[Ints],
    dithers: _Dithers,
    two: RoundedTwoValues,
    grains: Floats,
    unmerged: list[bool],
    base: int,
) -> Tables:
    tables, size = exact_tables(shown), max(n, base)
    exact = shown.origin + shown.total.mean
    chain = Chain(
        two.covariances(shown.products / max(shown.people - 1, 1), exact[0], shown.people, n, keys[0]), grains
    )
    settled = two.means(exact, shown.total.count, np.array([n]), keys[0])
    mean = chain.means(exact[0], size, dithers(keys[0])[0], {v: each[0] for v, each in settled.items()})
    covariances = chain.covariances(size)
    tables.n = n
    within = {}
    columns = list(shown.spec.numeric_columns)
    if tables.outcome:
        tables.outcome.mean, tables.outcome.variance = float(mean[0]), float(covariances[0, 0])
        tables.outcome.sum_of_squares = float(max(n - 1, 0) * covariances[0, 0] + n * mean[0] ** 2)
    for v, numeric in zip(columns, tables.numerics, strict=True):
        numeric.mean = float(mean[v])
        numeric.outcome_covariance = float(covariances[v, 0]) if tables.outcome else None
        numeric.covariances = covariances[v, columns].tolist()
    for factor, counts, level, key, is_unmerged in zip(
        tables.factors, margins, shown.by_level, keys[1:], unmerged, strict=True
    ):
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
        if is_unmerged and len(mean) and not two.variables:
            deviations = level.mean - shown.total.mean
            pooled = (shown.products - deviations.T * level.count @ deviations) / max(shown.people - 1, 1)
            draws = dithers(key.sum() + np.arange(len(mean)))
            if (cut_within := chain.within(pooled, covariances, (means - mean)[counts > 0], size, draws)) is not None:
                within[factor.name] = cut_within.tolist()
    tables.rounding = Rounding(
        base=base, random_means=bool(len(mean)) or None, two_valued=two.values, within=within or None
    )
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
        document["mean"][cell] = cut_at_random(document["mean"][cell], max(STEPS * spread, apart) / n, draws[0])
        document["variance"][cell] = cut(variance, STEPS * spread**2 / n, keep_positive=True)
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
