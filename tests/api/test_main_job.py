"""Rows in, aggregates out, and the regression that the rows would give."""

import gzip
import hashlib
import io
import json
import re
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from sqlalchemy import select

import tabreg
from tabreg.store.database import Database
from tabreg.store.schema import metadata
from tests.api.helpers import assert_equals_rows, csv, ok, people, problem
from tests.helpers import client_for, unique


def test_parts_in_several_formats_give_the_fit_on_all_the_rows(office):
    rows = people(60_000)
    dataset = office.declare(numerics=[{"name": "age"}])
    ok(office.upload(dataset, csv(rows[:50_000]), "large"), 201)
    ok(office.upload(dataset, gzip.compress(csv(rows[50_000:55_000])), "zipped"), 201)
    ok(office.upload(dataset, rows[55_000:].to_parquet(), "2024 Q1.parquet"), 201)
    ok(office.publish(dataset), 201)
    fit = ok(office.fit(release=dataset, coding="reference"), 200)
    assert_equals_rows(fit, smf.ols("income ~ sex + area + age", rows).fit())


def test_a_cells_release_gives_the_robust_errors_of_the_rows(office):
    fit = ok(office.fit(release=office.published(layout="cells"), coding="reference", covariance="HC3"))
    assert_equals_rows(fit, smf.ols("income ~ sex + area", people()).fit(cov_type="HC3"))


def test_a_covariate_near_a_billion_loses_nothing(office):
    rows = people()
    dataset = office.published(rows.assign(age=rows.age + 10**9), numerics=[{"name": "age"}])
    slope = ok(office.fit(release=dataset))["coefficients"][-1]
    expected = smf.ols("income ~ sex + area + age", rows).fit()
    assert (slope["estimate"], slope["std_error"]) == pytest.approx((expected.params.age, expected.bse.age), rel=1e-11)


@pytest.mark.parametrize(
    ("kind", "spec", "protection"),
    [
        ("linear", {"numerics": [{"name": "age"}]}, {"mode": "exact"}),
        ("linear", {}, {"mode": "rounded", "base": 5}),
        ("linear", {"outcome": {"name": "income", "bounds": [10, 70]}}, {"mode": "private", "epsilon": 4}),
        ("grouped", {"layout": "cells", "outcome": {"name": "income", "brackets": [36, 43]}}, {"mode": "exact"}),
        ("ordinal", {"layout": "cells", "outcome": {"name": "income", "brackets": [36, 43]}}, {"mode": "exact"}),
        ("tobit", {"layout": "cells", "outcome": {"name": "income", "limits": {"lower": 38}}}, {"mode": "exact"}),
    ],
)
def test_a_release_fits_alike_by_name_inline_from_its_csv_and_offline(office, kind, spec, protection):
    dataset = office.loaded(people(4000), **spec)
    release = ok(office.publish(dataset, protection=protection), 201)
    assert ok(office.http.get(f"/v1/analyst/releases/{dataset}")) == release
    (field,) = {"tables", "tabulation"} & set(release)
    canonical = json.dumps(release[field], sort_keys=True, separators=(",", ":"))
    assert release["content_hash"] == hashlib.sha256(canonical.encode()).hexdigest()

    by_name = ok(office.fit(kind, release=dataset))
    assert ok(office.fit(kind, **{field: release[field]})) == by_name
    as_csv = office.http.get(f"/v1/analyst/releases/{dataset}", headers={"Accept": "text/csv"}).content
    read_back = ok(office.http.post("/v1/analyst/tabulations", content=as_csv))
    assert ok(office.fit(kind, **{field: read_back[field]})) == by_name
    offline = getattr(tabreg, f"fit_{kind}")(release)
    assert [row.estimate for row in offline.coefficients] == pytest.approx(
        [row["estimate"] for row in by_name["coefficients"]]
    )


def test_a_fit_downloads_as_csv(office):
    request = {"release": office.published()}
    answer = office.http.post("/v1/analyst/fits/linear", json=request, headers={"Accept": "text/csv"})
    estimates = [row["estimate"] for row in ok(office.fit(**request))["coefficients"]]
    assert pd.read_csv(io.BytesIO(answer.content)).estimate[: len(estimates)].tolist() == pytest.approx(estimates)


def test_two_releases_compare_level_by_level(office):
    first, second = office.published(people(seed=1)), office.published(people(900, seed=2))
    sides = {"first": {"release": first}, "second": {"release": second}}
    differences = ok(office.http.post("/v1/analyst/comparisons", json=sides))["differences"]
    assert differences[0]["estimate"] == pytest.approx(people(900, seed=2).income.mean() - people(seed=1).income.mean())


def test_two_releases_of_one_dataset_are_not_taken_for_independent_samples(office):
    whole, narrow = office.published(), unique()
    ok(office.publish(whole, name=narrow, factors=["sex"]))
    sides = {"first": {"release": whole}, "second": {"release": narrow}}
    warnings = ok(office.http.post("/v1/analyst/comparisons", json=sides))["warnings"]
    assert "same_sample" in [warning["code"] for warning in warnings]


def test_a_release_in_the_wrong_layout_says_what_is_needed(office):
    dataset = office.published()
    assert "cells" in problem(office.fit("tobit", release=dataset), 422, "wrong_layout")["detail"]
    assert "cells" in office.fit(release=dataset, covariance="robust").json()["detail"]


def test_a_summary_made_elsewhere_pools_with_rows(office, tmp_path):
    rows, dataset = people(), office.declare()
    spec = {"name": "local", "outcome": {"name": "income"}}
    spec["factors"] = ok(office.http.get(f"/v1/custodian/datasets/{dataset}"))["factors"]
    (tmp_path / "spec.json").write_text(json.dumps(spec))
    (tmp_path / "site.csv").write_bytes(csv(rows[:200]))
    command = ["tabulate", "site.csv", "--spec", "spec.json", "--output", "summary.json"]
    subprocess.run([sys.executable, "-m", "tabreg", *command], cwd=tmp_path, check=True)
    ok(office.upload(dataset, (tmp_path / "summary.json").read_bytes(), "site"))
    ok(office.upload(dataset, csv(rows[200:]), "rest"))
    ok(office.publish(dataset))
    assert_equals_rows(ok(office.fit(release=dataset, coding="reference")), smf.ols("income ~ sex + area", rows).fit())


def test_an_unused_column_and_a_refused_value_are_afterwards_nowhere(office, server):
    marker, dataset = unique("MARKER"), office.declare()
    rows = people(40_000).assign(remark=marker)
    problem_answer = office.upload(dataset, csv(rows.assign(income=marker)), "bad")
    assert problem_answer.status_code == 422
    assert marker not in office.upload(dataset, csv(rows)).text + office.publish(dataset).text

    with closing(Database(server.database_url)) as database, database.reading() as connection:
        stored = [repr(connection.execute(select(table)).all()) for table in metadata.sorted_tables]
        files = [*server.log.parent.rglob("*")]
        if database.is_sqlite:
            files += Path(database.url.database).parent.iterdir()
    assert dataset in "".join(stored)
    assert marker not in "".join(stored)
    assert [path for path in files if path.is_file() and marker.encode() in path.read_bytes()] == []


@pytest.mark.parametrize(("name", "digits"), [("SmLs01", 13), ("AtmWtAg", 8), ("SmLs04", 8), ("SmLs07", 2.5)])
def test_nist_certified_f(office, shared, name, digits):
    lines = (shared / "data" / "nist" / f"{name}.dat").read_text().splitlines()
    certified = float(next(line for line in lines if re.match(r"Between \w+ +\d", line)).split()[-1])
    content = "g,income\n" + "".join(",".join(line.split()) + "\n" for line in lines[60:] if line.strip())
    dataset = office.declare(factors=[{"name": "g"}])
    ok(office.upload(dataset, content))
    ok(office.publish(dataset))
    assert ok(office.fit(release=dataset))["f_statistic"] == pytest.approx(certified, rel=np.power(10.0, -digits))


def test_the_reference_cases(server, shared):
    key = server.new_key("custodian", unique())
    done = subprocess.run(
        [sys.executable, shared / "cases" / "check.py", server.url, key], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    with client_for(server, key) as http:
        assert ok(http.get("/v1/analyst/releases/cps1988"))["tables"]["n"] == 28155
