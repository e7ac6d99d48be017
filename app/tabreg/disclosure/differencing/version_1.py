"""The footprints that tabreg 0.1.0 left, as today's.

They hold the exact counts and the outcome's means and sum of squares. An exact release has the rest of its own figures.
There are no histograms and no ranges, so only counts can prove that a later dataset is far from one of these.
"""

import json
from typing import Any

import numpy as np

from tabreg.disclosure.differencing.footprint import (
    CellsPrint,
    FactorPrint,
    Footprint,
    GroupFigures,
    VariablePrint,
    digest,
)
from tabreg.disclosure.differencing.sources import FactorSource, factor_source, variable_print
from tabreg.disclosure.sketched import pooling, summed
from tabreg.documents.dataset import DatasetSpec, NumericSpec, OutcomeSpec, number_label
from tabreg.documents.release import Release
from tabreg.documents.tables import Tables
from tabreg.documents.tabulation import Tabulation
from tabreg.grouping import group_rows
from tabreg.read.rows.spelling import name_key
from tabreg.tabulate.sketch import POWERS, sketched_variables
from tabreg.tabulate.summary import AT_LOWER, AT_UPPER, BETWEEN


def upgraded(
    stored: str, release: Release, merges: dict[str, dict[str, list[str]]], spec: DatasetSpec | None
) -> Footprint:
    """`spec` is None if the dataset was deleted before the upgrade. Its variables then go by their names."""
    old = json.loads(stored)
    footprint = Footprint(format_version=1, protection=old["protection"])
    if old["total"] is None:
        return footprint
    footprint.variables = _variables(release, spec)
    footprint.variables[0].centre = sum(old["total"]["means"])
    footprint.total = _figures(footprint, old["total"]["counts"], old["total"]["means"])
    if old["total"]["means"]:
        footprint.total.powers[0, 0, 1] = old["squares"]
    else:
        footprint.variables[0].channel = ""
    footprint.factors = [
        FactorPrint(
            **_source(each, spec), members=each["members"], levels=_figures(footprint, each["counts"], each["means"])
        )
        for each in old["groups"]
        if each["kind"] != "cell"
    ]
    footprint.crosstabs = {f"{each['rows']} {each['columns']}": np.array(each["counts"]) for each in old["crosstabs"]}
    if release.tables:
        _add_numerics(footprint, release.tables)
    elif release.tabulation and not release.tabulation.rounding:
        _add_cells(footprint, release.tabulation, merges)
    return footprint


def _variables(release: Release, spec: DatasetSpec | None) -> list[VariablePrint]:
    if spec:
        shown = [release.outcome, *release.numerics]
        return [variable_print(each) for each in sketched_variables(spec) if each.name in shown]
    named: list[OutcomeSpec | NumericSpec] = [OutcomeSpec(name=release.outcome)]
    named += [NumericSpec(name=name) for name in release.numerics]
    return [variable_print(each).model_copy(update={"scale": None}) for each in named]


def _source(groups: dict[str, Any], spec: DatasetSpec | None) -> FactorSource:
    if spec:
        return factor_source(groups["name"], spec)
    is_outcome = groups["kind"] == "state"
    columns = [name_key(groups["cut_from"] or groups["name"])]
    is_cut = is_outcome or bool(groups["cut_from"])
    return FactorSource(name=groups["name"], columns=columns, coding=None, is_cut=is_cut, is_outcome=is_outcome)


def _figures(footprint: Footprint, counts: list[int], means: list[float]) -> GroupFigures:
    count, shape = np.array(counts, np.int64), (len(counts), len(footprint.variables))
    figures = GroupFigures(count=count, powers=np.full((*shape, POWERS), np.nan), absolute=np.full(shape, np.nan))
    if means:
        figures.powers[:, 0, 0] = count * (np.array(means) - footprint.variables[0].centre)
    return figures


def _add_numerics(footprint: Footprint, tables: Tables) -> None:
    assert footprint.total is not None
    products = footprint.products = np.full((len(footprint.variables),) * 2, np.nan)
    for v, numeric in enumerate(tables.numerics, 1):
        footprint.variables[v].centre = numeric.mean
        footprint.variables[v].has_sums = not tables.rounding
        if tables.rounding:
            continue
        products[v] = products[:, v] = max(tables.n - 1, 1) * np.array(
            [numeric.outcome_covariance, *numeric.covariances]
        )
        footprint.total.powers[0, v, :2] = 0, products[v, v]
        for factor in footprint.factors:
            deviations = np.nan_to_num(np.array(numeric.level_deviations[factor.name], float))
            factor.levels.powers[:, v, 0] = factor.levels.count * deviations


def _add_cells(footprint: Footprint, cells: Tabulation, merges: dict[str, dict[str, list[str]]]) -> None:
    covariates = [factor for factor in footprint.factors if not factor.is_outcome]
    if len(covariates) < max(2, len(cells.covariates)):
        return
    columns = []
    for factor in covariates:
        level = {member: k for k, members in enumerate(factor.members) for member in members}
        labels = [each if isinstance(each, str) else number_label(each) for each in cells.covariates[factor.name]]
        firsts = [merges.get(factor.name, {}).get(label, [label])[0] for label in labels]
        columns.append(np.array([level.get(digest(label), -1) for label in firsts]))
    if min(column.min() for column in columns) < 0:
        return
    target, first = group_rows(columns, len(cells.count))
    count = np.array(cells.count, np.int64)
    figures = _figures(footprint, summed(pooling(target, len(first)), count).tolist(), [])
    ends = np.array([cells.mean or [None] * len(count), cells.lower or cells.mean, cells.upper or cells.mean], float)
    by_state = None
    if cells.mean:
        # A censored cell has no mean, and its value is the one end that it has.
        apart = np.where(np.isnan(ends[0]), np.fmin(ends[1], ends[2]), ends[0]) - footprint.variables[0].centre
        within = (count - 1) * np.nan_to_num(np.array(cells.variance, float))
        figures.powers[:, 0, 0] = np.bincount(target, count * apart)
        figures.powers[:, 0, 1] = np.bincount(target, within + count * apart**2)
    if len(covariates) < len(footprint.factors):
        states = footprint.factors[-1].levels.count
        if cells.mean:
            state = np.where(np.isnan(ends[0]), np.where(np.isnan(ends[1]), AT_LOWER, AT_UPPER), BETWEEN)
        else:
            state = np.flatnonzero(states)[np.unique(np.nan_to_num(ends[1], nan=-np.inf), return_inverse=True)[1]]
        by_state = np.zeros((len(first), len(states)), np.int64)
        by_state[target, state] = count
    footprint.cells = CellsPrint(codes=np.column_stack(columns)[first], by_state=by_state, figures=figures)
