"""Populations, budgets, floors, private mode's options, repeated parts and the checking report."""

import io

import numpy as np
import pandas as pd
import pytest

from tabreg.documents.dataset import DatasetSpec
from tabreg.tabulate.parts import count_file
from tabreg.tabulate.serial import dump_summary
from tests.api.helpers import FACTORS, Office, csv, ok, people, problem
from tests.disclosure.helpers import true_leverage
from tests.helpers import unique

BOUNDED = {"name": "income", "bounds": [0, 100]}
PRIVATE = {"mode": "private", "epsilon": 1}


@pytest.fixture
def office(live_server):
    with Office(live_server) as opened:
        yield opened


def check(office, dataset, **request):
    return office.http.post(f"/v1/custodian/datasets/{dataset}/checks", json=request)


def name_population(office, kind, name, population):
    return office.http.put(f"/v1/custodian/{kind}/{name}/population", json={"population": population})


def report(office, release, **headers):
    return office.http.get(f"/v1/custodian/releases/{release}/report", headers=headers)


def summary_of(content, **spec):
    spec = DatasetSpec(**{"name": "elsewhere", "outcome": {"name": "income"}, "factors": FACTORS} | spec)
    return dump_summary(*count_file(io.BytesIO(content), spec))


def test_a_refusal_s_way_out_is_to_name_both_populations(office, live_server):
    rows = people(300).assign(income=np.random.default_rng(0).integers(2, size=300))
    first = office.published(rows)
    ok(office.http.delete(f"/v1/custodian/datasets/{first}"))
    second = office.loaded(people(300, seed=1).assign(income=np.random.default_rng(1).integers(2, size=300)))
    refusal = problem(office.publish(second), 409, "disclosure_risk")
    assert "name the `population` of this dataset and of that release" in refusal["detail"]
    assert refusal["findings"][0]["releases"] == [first]
    for guess in ("north", "south"):
        ok(name_population(office, "datasets", second, guess))
    assert "name the `population` of that release" in office.publish(second).json()["detail"]
    with Office(live_server) as stranger:
        problem(name_population(stranger, "releases", first, "north"), 404, "not_found")
    ok(name_population(office, "releases", first, "north"))
    ok(office.publish(second), 201)
    problem(name_population(office, "datasets", second, "west"), 409, "population_fixed")
    named = [
        each["details"] for each in ok(office.http.get("/v1/custodian/audit")) if each["action"] == "population_named"
    ]
    assert named[-1] == {"population": "north"}


def test_a_budget_belongs_to_the_population_and_outlives_deletion(office):
    first = office.loaded(outcome=BOUNDED, population="staff", budget={"epsilon": 1.5})
    second = office.loaded(outcome=BOUNDED, population="staff")
    problem(office.publish(second, protection=PRIVATE | {"epsilon": 2}), 409, "budget_exhausted")
    ok(office.publish(first, protection=PRIVATE))
    ok(office.http.delete(f"/v1/custodian/datasets/{first}"))
    assert ok(office.http.get(f"/v1/custodian/datasets/{second}"))["budget_spent"]["epsilon"] == 1
    problem(office.publish(second, protection=PRIVATE), 409, "budget_exhausted")
    ok(office.publish(office.loaded(outcome=BOUNDED, population="pupils"), protection=PRIVATE))


@pytest.mark.parametrize("again", [{}, {"budget": {"epsilon": 5}}, {"population": "staff"}])
def test_or_else_to_the_dataset_s_name(office, again):
    name = office.loaded(outcome=BOUNDED, budget={"epsilon": 1})
    ok(office.publish(name, protection=PRIVATE))
    ok(office.http.delete(f"/v1/custodian/datasets/{name}"))
    office.loaded(name=name, outcome=BOUNDED, **again)
    problem(office.publish(name, name=unique(), protection=PRIVATE), 409, "budget_exhausted")


def test_the_floors(office):
    dataset = office.loaded(outcome=BOUNDED)
    problem(check(office, dataset, protection={"mode": "rounded", "base": 2}), 422, "protection_too_weak")
    problem(check(office, dataset, protection=PRIVATE | {"delta": 2e-5}), 422, "protection_too_weak")
    problem(check(office, dataset, protection=PRIVATE | {"epsilon": 10.5}), 409, "budget_exhausted")
    problem(check(office, dataset, policy={"rounding_base": 2}), 422, "policy_too_loose")
    ok(check(office, dataset, protection={"mode": "rounded", "base": 3}))
    release = ok(office.publish(dataset, protection=PRIVATE | {"epsilon": 10, "delta": 1e-5}))
    problem(office.publish(dataset, name=unique(), protection=PRIVATE), 409, "budget_exhausted")
    listed = next(each for each in ok(office.http.get("/v1/analyst/releases")) if each["name"] == dataset)
    assert release["policy"] == listed["policy"] == {"epsilon": 10}


def test_an_exact_release_shows_its_own_rules_and_a_private_one_beside_it_is_warned_of(office):
    rule = {"n": 1, "k": 85}
    exact = office.loaded(population="staff")
    policy = ok(office.publish(exact, policy={"nk_rules": [rule]}))["policy"]
    assert (policy["threshold"], policy["nk_rules"], "epsilon" in policy) == (10, [rule], False)
    for population, releases in [("staff", [[exact]]), (None, [[exact]]), ("pupils", [])]:
        findings = ok(check(office, office.loaded(outcome=BOUNDED, population=population), protection=PRIVATE))[
            "findings"
        ]
        assert [each["releases"] for each in findings if each["rule"] == "exact_release"] == releases


@pytest.mark.parametrize(
    ("option", "value", "saved"),
    [
        ("decimal", ",", lambda rows: rows.to_csv(sep=";", decimal=",").encode()),
        ("encoding", "cp1252", lambda rows: rows.assign(town="Orléans").to_csv().encode("cp1252")),
    ],
)
def test_a_private_release_needs_the_options_that_were_guessed(office, option, value, saved):
    dataset, content = office.declare(outcome=BOUNDED), saved(people())
    for form in (content, summary_of(content, outcome=BOUNDED)):
        ok(office.upload(dataset, form))
        assert problem(office.publish(dataset, protection=PRIVATE), 422, "needs_options")["options"] == [option]
    # The option has no bearing on a summary, which was read elsewhere.
    ok(office.upload(dataset, form, **{option: value}))
    problem(office.publish(dataset, protection=PRIVATE), 422, "needs_options")
    ok(office.upload(dataset, content, **{option: value}))
    ok(office.publish(dataset, protection=PRIVATE), 201)


@pytest.mark.parametrize(("bounds", "status"), [([1e15, 1e15 + 1], 422), ([1, 1 + 1e-12], 422), ([1e9, 1e9 + 1], 200)])
def test_bounds_that_doubles_cannot_rescale(office, bounds, status):
    dataset = office.loaded(outcome=BOUNDED | {"bounds": bounds})
    assert check(office, dataset, protection=PRIVATE).status_code == status


@pytest.mark.parametrize("layout", ["pairwise", "cells"])
def test_a_part_that_repeats_another_is_warned_of(office, layout):
    rows, dataset = people().round(2), office.declare(layout=layout)
    ok(office.upload(dataset, csv(rows), "rows"))
    forms = {
        "others": csv(rows.assign(income=rows.income[::-1].to_numpy())),
        "reversed": csv(rows[::-1]),
        "single": rows.astype({"income": np.float32}).to_parquet(),
        "summary": summary_of(csv(rows), layout=layout),
    }
    notes = {
        name: [note["code"] for note in ok(office.upload(dataset, form, name))["notes"]] for name, form in forms.items()
    }
    assert [name for name, codes in notes.items() if "repeated_part" in codes] == ["reversed", "single", "summary"]
    [warning] = [each for each in ok(check(office, dataset))["findings"] if each["rule"] == "repeated_part"]
    assert "'reversed', 'rows', 'single', 'summary'" in warning["message"]
    for name in ("reversed", "single", "summary"):
        ok(office.http.delete(f"/v1/custodian/datasets/{dataset}/parts/{name}"))
    assert "repeated_part" not in check(office, dataset).text


def test_the_checking_report(office, live_server):
    rows = people()
    earlier = office.published(people(seed=1))
    dataset = office.loaded(rows, numerics=[{"name": "age"}], population="staff")
    release = ok(office.publish(dataset, description="<script>alert(1)</script>"))
    ok(office.http.delete(f"/v1/custodian/datasets/{dataset}"))
    found = ok(report(office, dataset))
    key = ok(office.http.get("/v1/key"))["id"]
    assert (found["content_hash"], found["published_by"], found["population"]) == (
        release["content_hash"],
        key,
        "staff",
    )
    [compared] = found["compared_with"]
    assert (compared["release"], compared["relation"]) == (earlier, "may share people")
    margins = {each["rule"]: each["value"] for each in found["rules"][::-1]}
    assert margins["differencing"] == compared["records_apart"] >= 10
    assert margins["threshold"] == pd.crosstab(rows.sex, rows.area).min(axis=None)
    assert margins["degrees_of_freedom"] == 600 - 5
    assert 1 <= margins["isolation"] / true_leverage(rows, ["sex", "area"], [rows.age.to_numpy()]) < 1.5
    shares = [
        squares.nlargest(2).sum() / squares.sum()
        for factor in ("sex", "area")
        for squares in [(rows.income - rows.groupby(factor).income.transform("mean")) ** 2]
    ]
    assert max(shares) <= margins["dominance"] * (1 + 1e-9) < 0.1

    page = report(office, dataset, accept="text/html")
    assert page.headers["content-type"].startswith("text/html")
    assert all(text in page.text for text in (release["content_hash"], earlier, key, "Signature", "&lt;script&gt;"))
    assert "<script" not in page.text
    with (
        Office(live_server) as stranger,
        Office(live_server, key=live_server.new_key("analyst", office.owner)) as analyst,
    ):
        assert [report(each, dataset).status_code for each in (stranger, analyst)] == [404, 403]


def test_a_private_release_s_report_holds_nothing_of_the_data(office):
    reports = []
    for seed in range(2):
        dataset = office.loaded(people(seed=seed), outcome=BOUNDED, budget={"epsilon": 2})
        ok(office.publish(dataset, protection=PRIVATE))
        reports.append(ok(report(office, dataset)))
    assert reports[0]["rules"] == reports[1]["rules"]
    assert [(each["value"], each["limit"]) for each in reports[0]["rules"]] == [(1e-6, 1e-5), (1, 2), (1, 10)]
