"""Noisy measurements as a public table. This is post-processing: it sees the declared spec and nothing of the data."""

from collections.abc import Mapping
from itertools import accumulate, combinations
from typing import Any

import numpy as np

from tabreg.disclosure.protection.exact import or_null, outcome_table, state_columns
from tabreg.disclosure.protection.private.queries import bounds_of, grid_shape, variable_scales
from tabreg.documents.base import Notice
from tabreg.documents.dataset import DatasetSpec
from tabreg.documents.noise import Noise, NoisyMoments
from tabreg.documents.tables import Crosstab, FactorTable, NumericMoments, OutcomeMoments, Tables
from tabreg.documents.tabulation import Tabulation
from tabreg.tabulate.moments import Floats

Measured = Mapping[str, Floats]
Scales = Mapping[str, float]


def publish(spec: DatasetSpec, measured: Measured, scales: Scales) -> Tables | Tabulation:
    return _tables(spec, measured, scales) if spec.layout == "pairwise" else _tabulation(spec, measured, scales)


def _caveats(spec: DatasetSpec) -> list[Notice]:
    message = "Rows came with counts. Each person counted is protected as one row would be; a row of many is not."
    return [Notice(code="privacy_unit", message=message)] if spec.count_column else []


def _noise(scales: Scales, **sums: Any) -> Noise:
    moments = NoisyMoments(sum_sd=scales["sums"], square_sd=scales["square"], product_sd=scales.get("products"), **sums)
    return Noise(count_sd=scales["counts"], moments=moments)


def _unit_means(sums: Floats, counts: Floats) -> Floats:
    return np.clip(sums / np.where(counts > 0, counts, 1)[:, None], -1, 1)


def _tabulation(spec: DatasetSpec, measured: Measured, scales: Scales) -> Tabulation:
    counts, shape = measured["counts"], grid_shape(spec)
    grid = np.unravel_index(np.arange(len(counts)), shape) if shape else ()
    levels = {factor.name: factor.levels or [] for factor in spec.factors}
    covariates = {
        name: np.array(levels[name], object)[codes].tolist() for name, codes in zip(levels, grid, strict=False)
    }
    columns: dict[str, Any]
    if not spec.outcome.is_measured:
        columns = state_columns(spec.outcome, grid[-1])
        noise = Noise(count_sd=scales["counts"])
    else:
        sums, (middles, halves) = measured["sums"][:, None], variable_scales(spec)
        columns = {"mean": or_null((middles + halves * _unit_means(sums, counts))[:, 0], counts > 0)}
        noise = _noise(scales, sums=sums.tolist(), products=[measured["square"].tolist()])
    return Tabulation(
        outcome=spec.outcome.name,
        covariates=covariates,
        levels=levels,
        count=counts.tolist(),
        bounds=bounds_of(spec.outcome),
        noise=noise,
        caveats=_caveats(spec),
        **columns,
    )


def _consistent_counts(counts: Floats, sizes: list[int]) -> tuple[float, list[Floats], dict[tuple[int, int], Floats]]:
    """The nearest tables, in least squares, that agree on n and on every margin. They stay unbiased."""
    if len(sizes) < 2:
        return float(counts.sum()), [counts] * len(sizes), {}
    pairs = list(combinations(range(len(sizes)), 2))
    parts = np.split(counts, list(accumulate(sizes[i] * sizes[j] for i, j in pairs))[:-1])
    tables = {(i, j): part.reshape(sizes[i], sizes[j]) for (i, j), part in zip(pairs, parts, strict=True)}
    # A sum over k cells has k times a cell's variance, so it gets the weight 1/k: these are sums of means.
    n = float(sum(table.mean() for table in tables.values()) / sum(1 / table.size for table in tables.values()))
    margins = []
    for i, size in enumerate(sizes):
        views = [tables[i, j] if i < j else tables[j, i].T for j in range(len(sizes)) if j != i]
        margin = np.sum([view.mean(axis=1) for view in views], axis=0) / sum(1 / view.shape[1] for view in views)
        margins.append(margin - margin.mean() + n / size)
    for (i, j), table in tables.items():
        table = table + ((margins[i] - table.sum(axis=1)) / sizes[j])[:, None]
        tables[i, j] = table + (margins[j] - table.sum(axis=0)) / sizes[i]
    return n, margins, tables


def _consistent_sums(sums: Floats, sizes: list[int]) -> tuple[Floats, list[Floats]]:
    """Each variable's total, and its sums by level moved evenly to add up to that."""
    if not sizes:
        return sums[0], []
    parts = np.split(sums, list(accumulate(sizes))[:-1])
    total = np.sum([part.mean(axis=0) for part in parts], axis=0) / sum(1 / size for size in sizes)
    return total, [part + (total - part.sum(axis=0)) / len(part) for part in parts]


def _tables(spec: DatasetSpec, measured: Measured, scales: Scales) -> Tables:
    names = [each.name for each in spec.counted_factors]
    n, margins, crosstabs = _consistent_counts(measured["counts"], grid_shape(spec))
    tables = Tables(
        n=n,
        factors=[
            FactorTable(
                name=each.name,
                levels=each.levels or [],
                counts=counts.tolist(),
                **outcome_table(spec.outcome, each.name),
            )
            for each, counts in zip(spec.counted_factors, margins, strict=True)
        ],
        crosstabs=[
            Crosstab(rows=names[i], columns=names[j], counts=table.tolist()) for (i, j), table in crosstabs.items()
        ],
        noise=Noise(count_sd=scales["counts"]),
        caveats=_caveats(spec),
    )
    if spec.measured:
        _add_moments(tables, spec, measured, scales)
    return tables


def _add_moments(tables: Tables, spec: DatasetSpec, measured: Measured, scales: Scales) -> None:
    n = tables.n
    margins = [np.array(factor.counts) for factor in tables.factors]
    middles, halves = variable_scales(spec)
    total, sums = _consistent_sums(measured["sums"].reshape(-1, len(halves)), grid_shape(spec))
    products = np.zeros((len(halves), len(halves)))
    products[np.triu_indices(len(halves))] = np.concatenate([measured["square"], measured.get("products", [])])
    products += np.triu(products, 1).T

    # These are for people to read, so they are kept within what is possible. Fits use the sums in `noise`.
    overall = _unit_means(total[None], np.array([n]))[0]
    by_level = [halves * (_unit_means(*pair) - overall) for pair in zip(sums, margins, strict=True)]
    means = middles + halves * overall
    covariances = np.clip((products - n * np.outer(overall, overall)) / max(n - 1, 1), -1, 1) * np.outer(halves, halves)
    np.fill_diagonal(covariances, np.maximum(covariances.diagonal(), 0))
    factors = list(zip(tables.factors, margins, by_level, strict=True))
    if spec.outcome.is_measured:
        bounds = bounds_of(spec.outcome)
        tables.outcome = OutcomeMoments(
            name=spec.outcome.name,
            mean=means[0],
            variance=covariances[0, 0],
            sum_of_squares=max(n - 1, 0) * covariances[0, 0] + max(n, 0) * means[0] ** 2,
            bounds=bounds,
        )
        for factor, counts, own in factors:
            factor.means = or_null(np.clip(means[0] + own[:, 0], *bounds or ()), counts > 0)
    tables.numerics = [
        NumericMoments(
            name=numeric.name,
            mean=means[v],
            level_deviations={factor.name: or_null(own[:, v], counts > 0) for factor, counts, own in factors},
            covariances=covariances[v, list(spec.numeric_columns)].tolist(),
            outcome_covariance=covariances[v, 0] if tables.outcome else None,
            bounds=numeric.bounds,
        )
        for v, numeric in spec.numeric_columns.items()
    ]
    tables.noise = _noise(
        scales,
        sums=[total.tolist()],
        level_sums={factor.name: part.tolist() for factor, part in zip(tables.factors, sums, strict=True)},
        products=products.tolist(),
    )
