"""One's own rows, counted, fitted and checked with no server, against statsmodels on the same rows."""

import json
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.formula.api as smf
from statsmodels.miscmodels.ordinal_model import OrderedModel

import tabreg
from tests.client.helpers import SURVEY, people, spec_for
from tests.helpers import unique


@pytest.fixture(scope="module")
def rows():
    random = np.random.default_rng(3)
    frame = people(500).assign(age=random.integers(20, 60, 500), year=random.choice([2019, 2020, 2021], 500))
    return frame.assign(income=frame.income + np.log(frame.age), rich=lambda each: (each.income > 56).astype(int))


def assert_same(fit, expected, names):
    for ours, theirs in names.items():
        assert fit.params[ours] == pytest.approx(expected.params[theirs], rel=1e-7)
        assert fit.bse[ours] == pytest.approx(expected.bse[theirs], rel=1e-6)


SEX = {"sex[T.m]": "sex[T.m]"}
FORMULAS = [
    ("income ~ sex + age + I(age^2)", "income ~ sex + age + I(age**2)", {"I(age^2)": "I(age ** 2)"}),
    ("income ~ sex + log(age)", "income ~ sex + np.log(age)", {"log(age)": "np.log(age)"}),
    *(
        (f"income ~ sex + {year}", "income ~ sex + C(year)", {"year[T.2020]": "C(year)[T.2020]"})
        for year in ("C(year)", "factor(year)", "i.year")
    ),
    ("income ~ sex + age | year + area", "income ~ sex + age + C(year) + area", {"age": "age"}),
    ("income ~ sex * age", "income ~ sex * age", {"sex:age[T.m]": "sex[T.m]:age"}),
]


@pytest.mark.parametrize(("formula", "patsy", "names"), FORMULAS)
def test_a_formula_on_rows_on_their_own_tables_and_on_plain_cells(rows, formula, patsy, names):
    expected = smf.ols(patsy, rows).fit()
    cells = tabreg.tabulate(rows, "income ~ sex + area + age + year", layout="cells")
    for fit in (
        tabreg.fit(formula, rows, rows=True, coding="reference"),
        tabreg.fit(formula, tabreg.tabulate(rows, formula), coding="reference"),
        tabreg.fit(formula, cells, coding="reference"),
    ):
        assert_same(fit, expected, SEX | names)
        assert fit.r_squared == pytest.approx(expected.rsquared)
        assert fit.predict(rows[:20]).to_numpy() == pytest.approx(expected.predict(rows[:20]).to_numpy())
        assert fit.warnings[0].code == "no_disclosure_control"


@pytest.mark.parametrize(
    ("formula", "patsy"),
    [
        ("income ~ . - rich - year", "income ~ sex + area + age"),
        ("np.log(income) ~ I(age**2) + np.log(age + 1) + I(age * rich) + I(age > 40)", None),
    ],
)
def test_rows_give_any_expression_and_predict_from_its_columns(rows, formula, patsy):
    fit = tabreg.fit(formula, rows, rows=True, cluster="year")
    assert fit.predict(rows).to_numpy() == pytest.approx(smf.ols(patsy or formula, rows).fit().fittedvalues.to_numpy())


def test_absorbed_effects_are_in_no_output_but_are_named(rows):
    fit = tabreg.fit("income ~ sex | area", rows, rows=True, coding="reference", covariance_matrix=True)
    assert list(fit.params.index) == ["Intercept", "sex[T.m]"]
    assert np.array(fit.covariance_matrix) == pytest.approx(
        smf.ols("income ~ sex + area", rows).fit().cov_params().to_numpy()[:2, :2]
    )
    assert "Fitted, and not shown: area." in str(fit)
    assert json.loads(fit.to_text("json"))["absorbed"] == ["area"]


@pytest.mark.parametrize(
    ("formula", "words"),
    [("income ~ C(age)", "cannot be a factor"), ("income ~ log(age)", "cells"), ("income ~ I(sex^2)", "numeric")],
)
def test_what_pairwise_tables_cannot_give_is_refused(rows, formula, words):
    with pytest.raises(tabreg.InputError, match=words):
        tabreg.fit(formula, tabreg.tabulate(rows, "income ~ sex + age"))


def test_a_number_is_not_silently_made_a_factor_in_another_term(rows):
    cells = tabreg.tabulate(rows, "income ~ sex + year", layout="cells")
    with pytest.raises(tabreg.InputError, match="both a factor and a number"):
        tabreg.fit("income ~ sex:year | year", cells)


def test_the_rows_are_counted_as_the_options_need(rows):
    plain, common = smf.ols("income ~ sex + age", rows), {"rows": True, "coding": "reference"}
    assert_same(tabreg.fit("income ~ sex + age", rows, covariance="HC3", **common), plain.fit(cov_type="HC3"), SEX)
    clustered = plain.fit(cov_type="cluster", cov_kwds={"groups": rows.year})
    assert_same(tabreg.fit("income ~ sex + age", rows, cluster="year", **common), clustered, SEX)
    logit = smf.logit("rich ~ sex + age", rows).fit(disp=0)
    fit = tabreg.fit("rich ~ sex + age", rows, family="binomial", **common)
    assert_same(fit, logit, SEX)
    assert fit.predict(rows[:5]).to_numpy() == pytest.approx(logit.predict(rows[:5]).to_numpy())
    graded = rows.assign(grade=np.digitize(rows.income, [52, 60]))
    ordered = tabreg.fit("grade ~ age", graded, "ordinal", **common)
    probit = OrderedModel(graded.grade, graded[["age"]]).fit(method="newton", disp=0)
    assert ordered.predict(rows[:5]).to_numpy() == pytest.approx(probit.predict(rows[["age"]][:5]).to_numpy(), rel=1e-5)
    tobit = tabreg.fit("income ~ sex", rows, "tobit", limits={"lower": 50}, **common)
    assert tobit.n_lower == (rows.income <= 50).sum()


def test_every_form_of_rows_gives_the_same_and_dropped_rows_are_told(rows, tmp_path):
    holed = rows.assign(income=rows.income.mask(rows.index < 7))
    holed[:200].to_csv(first := tmp_path / "a.csv", index=False)
    holed[200:].to_csv(second := tmp_path / "b.csv", index=False)
    (spec := tmp_path / "spec.json").write_text(json.dumps(spec_for()))
    text = holed.to_csv(index=False).encode()
    for source, asked in [(text, spec_for()), (pl.read_csv(text), spec), ([first, second], "income ~ sex + area")]:
        fit = tabreg.fit_linear(tabreg.tabulate(source, asked), coding="reference")
        assert_same(fit, smf.ols("income ~ sex + area", holed).fit(), SEX)
        assert "493 of 500 rows were used: 'income' is missing in 7." in str(fit)
    with pytest.raises(tabreg.InputError, match="rows come first"):
        tabreg.tabulate("income ~ sex", rows)


def test_tabulate_is_the_function_even_after_its_namesake_package_is_loaded():
    code = "import tabreg.tabulate.merge, tabreg; print(tabreg.tabulate.__name__, *dir(tabreg))"
    name, *listed = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert (name, set(listed)) == ("tabulate", {*tabreg.__all__, "__version__"})


def test_the_check_with_no_server_is_the_services(client):
    spec = json.loads(SURVEY.with_suffix(".json").read_text())
    client.upload(client.declare(spec).name, "all", SURVEY)
    here, there = tabreg.check(SURVEY, spec), client.check(spec["name"])
    assert not here.publishable
    assert (here.findings, here.suggested_merges) == (there.findings, there.suggested_merges)
    assert tabreg.check(SURVEY, spec, merges=here.suggested_merges).publishable


def test_a_releases_fit_predicts_after_its_client_is_closed_and_pickles_without_the_key(live_server, key, rows):
    spec = spec_for(layout="cells", factors=[{"name": "sex"}], numerics=[{"name": "year"}])
    with tabreg.Client(live_server.url, key) as client:
        client.upload(client.declare(spec).name, "all", rows)
        name = client.publish("d", unique()).name
        fit, by_year = client.fit("income ~ sex", name), client.fit("income ~ sex | year", name, coding="reference")
    assert fit.predict({"sex": ["f", "m"]}) == pytest.approx(rows.groupby("sex").income.mean().to_numpy())
    assert key.encode() not in pickle.dumps(fit)
    assert_same(by_year, smf.ols("income ~ sex + C(year)", rows).fit(), SEX)


def test_the_commands(run):
    done = run("fit", "log(income) ~ sex + age", SURVEY, "--rows", "--coding", "reference", "--format", "json")
    expected = smf.ols("np.log(income) ~ sex + age", pd.read_csv(SURVEY)).fit()
    assert [row["estimate"] for row in json.loads(done.out)["coefficients"]] == pytest.approx(list(expected.params))
    assert "no disclosure control" in done.err
    assert run("fit", "income ~ sex", SURVEY, "--rows", "--select", "a=b").code == 2

    refused = run("check", "log(income) ~ sex + region", SURVEY)
    assert (refused.code, "Way out 1" in refused.err) == (4, True)
    assert run("check", "log(income) ~ sex", SURVEY).code == 0


def test_the_check_command_obeys_the_operators_policy(run, monkeypatch):
    monkeypatch.setenv("TABREG_POLICY__THRESHOLD", "400")
    done = run("check", "log(income) ~ sex", SURVEY, "--format", "json")
    assert (done.code, json.loads(done.out)["policy"]["threshold"]) == (4, 400)


def test_a_release_prints_as_a_few_lines(client, rows, run, online, monkeypatch):
    client.upload(client.declare(spec_for(numerics=[{"name": "age"}])).name, "all", rows)
    release = client.publish("d", unique(), description="Made up.", protection={"mode": "rounded"})
    title, *lines = repr(release).splitlines()
    assert title.startswith(f"Release {release.name} (rounded, base 5), published by owner-")
    assert lines[:2] == ["Made up.", "Pairwise tables of 500 cases"]
    assert lines[2:6] == ["Outcome: income", "Factor sex: 'f', 'm'", "Factor area: 'a', 'b', 'c'", "Numeric age"]
    assert json.loads(run("releases", release.name).out)["content_hash"] == release.content_hash
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    assert run("releases", release.name).out == f"{release}\n"


def test_a_link_alone_asks_for_the_likelihood_fit_on_the_rows():
    random = np.random.default_rng(0)
    rows = pd.DataFrame({"x": random.normal(size=200)})
    rows["y"] = (rows["x"] + random.normal(size=200) > 0).astype(int)
    fit = tabreg.fit("y ~ x", rows, rows=True, link="probit")
    assert dict(fit.params) == pytest.approx(dict(smf.probit("y ~ x", rows).fit(disp=0).params), rel=1e-5)
