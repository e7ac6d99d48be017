"""What each released version stored still opens. The folders beside this file are never rewritten."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
import statsmodels.formula.api as smf

import tabreg
from tabreg.cli.local_server import LocalServer
from tests.api.helpers import Office, assert_equals_rows, ok, problem
from tests.helpers import unique
from tests.stored.write import OWNER

FORMULAS = {"pairwise": "income ~ sex + area + age", "cells": "income ~ sex + area"}
KINDS = {"brackets": "ordinal", "limits": "tobit", "labels": "glm", "two-way": "grouped"}


@pytest.fixture(params=sorted(path.parent.name for path in Path(__file__).parent.glob("*/rows.csv")))
def stored(request):
    return Path(__file__).parent / request.param


def assert_fits_the_rows(fit, stored, layout):
    assert_equals_rows(fit, smf.ols(FORMULAS[layout], pd.read_csv(stored / "rows.csv")).fit())


@pytest.fixture(params=["sqlite", "postgresql"])
def stored_database(request, stored, tmp_path):
    if request.param == "sqlite":
        return f"sqlite:///{shutil.copy(stored / 'sqlite.db', tmp_path)}"
    postgres = request.getfixturevalue("postgres")
    url = postgres.new_database()
    postgres.run("psql", "--set=ON_ERROR_STOP=1", "--file", stored / "postgresql.sql", url)
    return url


def test_a_database_keeps_its_releases_summaries_budgets_and_history(stored, stored_database, tmp_path):
    environment = {"TABREG_DATABASE_URL": stored_database, "TABREG_WORK_PROCESSES": "0"}
    with LocalServer(tmp_path, environment) as server, Office(server, OWNER) as office:
        names = [release["name"] for release in ok(office.http.get("/v1/analyst/releases"))]
        assert names == sorted(json.loads((stored / "releases.json").read_text()))
        for name in names:
            assert ok(office.fit(KINDS.get(name, "linear"), release=name))["n"] == pytest.approx(600, abs=20)
            assert office.parts(name)[0]["rows_used"] == 600
            if name != "private":
                protection = {"mode": "rounded" if name == "rounded" else "exact"}
                checked = office.http.post(f"/v1/custodian/datasets/{name}/checks", json={"protection": protection})
                assert ok(checked)["publishable"]
        assert_fits_the_rows(ok(office.fit(release="pairwise", coding="reference")), stored, "pairwise")
        assert len(ok(office.http.get("/v1/custodian/releases"))) == len(names) + 1
        assert "release_withdrawn" in office.http.get("/v1/custodian/audit").text

        one_fewer = office.loaded(pd.read_csv(stored / "rows.csv")[1:])
        assert "differencing" in str(problem(office.publish(one_fewer), 409, "disclosure_risk")["findings"])
        more_noise = {"mode": "private", "epsilon": 1}
        problem(office.publish("private", name="again", protection=more_noise), 409, "budget_exhausted")
        if stored.name == "0.1.0":
            # The other datasets are other samples of one design. With no histograms, only their custodian can say so.
            problem(office.publish("unpublished"), 409, "disclosure_risk")
            for name in [*names, "unpublished"]:
                population = {"population": "pairwise" if name == "unpublished" else name}
                ok(office.http.put(f"/v1/custodian/datasets/{name}/population", json=population))
        else:
            report = ok(office.http.get("/v1/custodian/releases/pairwise/report"))
            assert json.loads((stored / "releases.json").read_text())["pairwise"]["content_hash"] in json.dumps(report)
        ok(office.publish("unpublished"))
        assert_fits_the_rows(ok(office.fit(release="unpublished", coding="reference")), stored, "cells")


@pytest.mark.parametrize("layout", FORMULAS)
def test_a_summary_uploads(stored, live_server, layout):
    with Office(live_server) as office:
        dataset = office.declare(**json.loads((stored / f"spec-{layout}.json").read_text()) | {"name": unique()})
        ok(office.upload(dataset, (stored / f"summary-{layout}.json").read_bytes()))
        ok(office.publish(dataset))
        assert_fits_the_rows(ok(office.fit(release=dataset, coding="reference")), stored, layout)


def test_downloaded_releases_fit_offline(stored):
    releases = json.loads((stored / "releases.json").read_text())
    for name, release in releases.items():
        fit = getattr(tabreg, f"fit_{KINDS.get(name, 'linear')}")(tabreg.Release.model_validate(release))
        assert fit.n == pytest.approx(600, abs=20)
    for data in (releases["pairwise"], tabreg.read_table(stored / "release.csv")):
        assert_fits_the_rows(tabreg.fit_linear(data, coding="reference").model_dump(), stored, "pairwise")
