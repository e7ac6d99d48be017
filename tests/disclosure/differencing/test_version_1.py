"""The releases that tabreg 0.1.0 stored take part in the check, whether or not their datasets were deleted first."""

import sqlite3
from contextlib import closing
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tabreg.disclosure.differencing.version_1 import upgraded
from tabreg.documents.dataset import DatasetSpec
from tabreg.documents.release import Release
from tests.api.helpers import FACTORS, people
from tests.disclosure.helpers import ROUNDED, blocked_by, footprint, published, summarise
from tests.stored.write import SPECS

STORED = Path(__file__).parents[2] / "stored" / "0.1.0" / "sqlite.db"
EXACT = ["pairwise", "cells", "brackets", "limits"]
DELETED = pytest.mark.parametrize("is_deleted", [False, True])


@cache
def stored(query, *values):
    with closing(sqlite3.connect(f"{STORED.as_uri()}?immutable=1", uri=True)) as database:
        return database.execute(query, values).fetchone()[0]


def release(name):
    return Release.model_validate_json(stored("SELECT document FROM releases WHERE name = ?", name))


def old_footprint(name, is_deleted=False):
    spec = (
        None
        if is_deleted
        else DatasetSpec.model_validate_json(stored("SELECT spec FROM datasets WHERE name = ?", name))
    )
    return upgraded(stored("SELECT footprint FROM footprints WHERE release = ?", name), release(name), {}, spec)


def rows_of(name):
    return people(seed=list(SPECS).index(name)).round(2)


def counted(name, rows, **changes):
    return summarise(rows, **{"factors": FACTORS} | SPECS[name] | changes)


@pytest.mark.parametrize("name", EXACT)
def test_its_figures_are_those_of_a_new_footprint(name):
    old, new = old_footprint(name), footprint(counted(name, rows_of(name)))
    for table in old.tables:
        before, after = old.figures(table), new.figures(table)
        known = np.isfinite(before.powers)
        assert before.count.tolist() == after.count.tolist()
        assert before.powers[known] == pytest.approx(after.powers[known], abs=1e-8)
    assert (old.cells is None) == (name == "pairwise")
    if name in ("brackets", "limits"):
        assert old.cells.by_state.tolist() == new.cells.by_state.tolist()


@DELETED
@pytest.mark.parametrize("name", [*EXACT, "rounded"])
def test_a_copy_goes_out_and_a_near_copy_does_not(name, is_deleted):
    rows, others = rows_of(name), [old_footprint(name, is_deleted)]
    changed = rows.assign(income=rows.income.mask(rows.index == rows.income.idxmin(), 55))
    options = {"protection": ROUNDED} if name == "rounded" else {}
    verdicts = [blocked_by(counted(name, each), others=others, **options) for each in (rows, rows[1:], changed)]
    assert verdicts == [set(), {"differencing"}, {"differencing"}]


@DELETED
def test_a_corrected_covariate_and_a_dominated_addition(is_deleted):
    rows, others = rows_of("pairwise"), [old_footprint("pairwise", is_deleted)]
    corrected = rows.assign(age=rows.age + (rows.index == 7))
    assert blocked_by(counted("pairwise", corrected), others=others) == {"differencing"}
    ordinary = people(60, 9).assign(sex="f", area="east")
    for added, rules in [(ordinary, set()), (ordinary.assign(income=[70] + [0.05] * 59), {"differencing"})]:
        assert blocked_by(counted("pairwise", pd.concat([rows, added]), numerics=[]), others=others) == rules


def test_a_large_subgroup_goes_out():
    rows = rows_of("pairwise")
    assert blocked_by(counted("pairwise", rows[::2]), others=[old_footprint("pairwise")]) == set()


def test_a_rounded_dataset_keeps_its_rounding():
    secret, before = stored("SELECT secret FROM owners"), release("rounded").tables
    summary = counted("rounded", rows_of("rounded"))
    for own in ([old_footprint("rounded")], []):
        after = published(summary, own=own, secret=secret, protection=ROUNDED).content
        assert (after.n, after.crosstabs) == (before.n, before.crosstabs)
        assert [each.counts for each in after.factors] == [each.counts for each in before.factors]
