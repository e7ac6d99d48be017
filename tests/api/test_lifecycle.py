"""Datasets, parts, releases and the audit log through their states."""

from contextlib import closing

import pytest
from sqlalchemy import delete, exc, update

from tabreg.store.database import Database
from tabreg.store.private.tables import audit_events
from tests.api.helpers import FACTORS, Office, csv, ok, people, problem
from tests.helpers import client_for, unique

DATASETS = "/v1/custodian/datasets"
PRIVATE = {"outcome": {"name": "income", "bounds": [0, 80]}, "budget": {"epsilon": 1, "delta": 1e-6}}


def test_a_dataset_is_declared_once_and_a_retry_is_recognised(office):
    spec = {"name": "census", "outcome": {"name": "income"}, "factors": FACTORS}
    declared = ok(office.http.post(DATASETS, json=spec), 201)
    assert ok(office.http.get(DATASETS)) == [declared] == [ok(office.http.get(f"{DATASETS}/census"))]
    assert problem(office.http.post(DATASETS, json=spec), 409, "dataset_exists")["same_request"]
    assert not problem(office.http.post(DATASETS, json=spec | {"layout": "cells"}), 409, "dataset_exists")[
        "same_request"
    ]
    ok(office.http.delete(f"{DATASETS}/census"), 204)
    problem(office.http.get(f"{DATASETS}/census"), 404, "not_found")


def test_a_part_is_replaced_and_never_counted_twice(office):
    dataset, content = office.declare(), csv(people())
    ok(office.upload(dataset, csv(people(300, seed=5))), 201)
    ok(office.upload(dataset, content), 200)
    ok(office.upload(dataset, content), 200)
    problem(office.upload(dataset, content, "again"), 409, "duplicate_part")
    ok(office.upload(dataset, csv(people(50, seed=6)), "mistake"), 201)
    ok(office.http.delete(f"{DATASETS}/{dataset}/parts/mistake"), 204)
    problem(office.http.get(f"{DATASETS}/{dataset}/parts/mistake"), 404, "not_found")
    assert ok(office.publish(dataset))["tables"]["n"] == 600


def test_a_refused_replacement_leaves_the_part_as_it_was(office):
    dataset = office.loaded()
    before = office.parts(dataset)
    answer = office.upload(dataset, "sex,area,income\nf,east,1\nm,east,oops\n")
    assert answer.status_code == 422
    assert "3" in answer.json()["detail"]
    assert "income" in answer.json()["detail"]
    assert office.parts(dataset) == before


def test_missing_values_are_counted_by_column(office):
    report = ok(office.upload(office.declare(missing=["-9"]), "sex,area,income\nf,east,1\n,east,2\nm,west,-9\n"))
    assert (report["rows_read"], report["rows_used"], report["dropped"]) == (3, 1, {"sex": 1, "income": 1})


def test_nothing_is_published_without_parts_or_with_a_small_cell(office):
    problem(office.publish(office.declare()), 409, "no_parts")
    dataset = office.loaded(people(40))
    checked = ok(office.http.post(f"{DATASETS}/{dataset}/checks"))
    refusal = problem(office.publish(dataset), 409, "disclosure_risk")
    assert not checked["publishable"]
    assert (refusal["findings"], refusal["suggested_merges"]) == (checked["findings"], checked["suggested_merges"])
    problem(office.http.get(f"/v1/analyst/releases/{dataset}"), 404, "not_found")
    ok(office.upload(dataset, csv(people()), "more"), 201)


def test_a_published_dataset_and_its_release_never_change(office, server):
    dataset = office.published()
    problem(office.upload(dataset, csv(people(seed=1)), "late"), 409, "dataset_published")
    problem(office.http.delete(f"{DATASETS}/{dataset}/parts/all"), 409, "dataset_published")
    assert problem(office.publish(dataset), 409, "release_exists")["same_request"]
    assert not problem(office.publish(dataset, factors=["sex"]), 409, "release_exists")["same_request"]
    with Office(server) as other:
        assert not problem(other.publish(other.loaded(), name=dataset), 409, "release_exists")["same_request"]


def test_a_release_outlives_its_dataset_until_it_is_withdrawn(office):
    dataset = office.published()
    ok(office.http.delete(f"{DATASETS}/{dataset}"), 204)
    ok(office.fit(release=dataset))
    ok(office.http.delete(f"/v1/custodian/releases/{dataset}"), 204)
    problem(office.fit(release=dataset), 404, "not_found")
    assert dataset not in [release["name"] for release in ok(office.http.get("/v1/analyst/releases"))]
    assert ok(office.http.get("/v1/custodian/releases"))[0]["withdrawn_at"]
    problem(office.publish(office.loaded(people(seed=3)), name=dataset), 409, "release_exists")


def test_differencing_remembers_a_withdrawn_release_of_a_deleted_dataset(office):
    dataset = office.published()
    ok(office.http.delete(f"/v1/custodian/releases/{dataset}"))
    ok(office.http.delete(f"{DATASETS}/{dataset}"))
    office.loaded(people()[1:], name=dataset)
    refusal = problem(office.publish(dataset, name=unique()), 409, "disclosure_risk")
    assert "differencing" in [finding["rule"] for finding in refusal["findings"]]


def test_a_budget_is_charged_once_for_a_retry_and_never_refunded(office):
    dataset, protection = office.loaded(**PRIVATE), {"mode": "private", "epsilon": 1}
    ok(office.http.post(f"{DATASETS}/{dataset}/previews", json={"epsilon": 1}))
    ok(office.publish(dataset, protection=protection), 201)
    problem(office.publish(dataset, protection=protection), 409, "release_exists")
    ok(office.http.delete(f"/v1/custodian/releases/{dataset}"))
    problem(office.publish(dataset, name=unique(), protection=protection), 409, "budget_exhausted")
    assert office.publish(dataset, name=unique()).status_code == 409
    assert ok(office.http.get(f"{DATASETS}/{dataset}"))["budget_spent"]["epsilon"] == pytest.approx(1)


def test_a_release_for_named_analysts_is_hidden_from_the_rest(office, server):
    dataset, named = office.loaded(), unique("institute")
    ok(office.publish(dataset, analysts=[named]))
    for owner, status in [(named, 200), (office.owner, 200), (unique(), 404)]:
        with client_for(server, server.new_key("analyst", owner)) as http:
            sides = {"first": {"release": dataset}, "second": {"release": dataset, "terms": ["sex"]}}
            assert http.get(f"/v1/analyst/releases/{dataset}").status_code == status
            assert http.get(f"/v1/analyst/releases/{dataset}", headers={"Accept": "text/csv"}).status_code == status
            assert http.post("/v1/analyst/moment-matrix", json={"release": dataset}).status_code == status
            assert (http.post("/v1/analyst/comparisons", json=sides).status_code == 404) == (status == 404)
            assert (dataset in http.get("/v1/analyst/releases").text) == (status == 200)


def test_the_audit_log_tells_an_owner_its_own_story(office, admin):
    dataset = office.loaded(people(40))
    office.publish(dataset)
    office.upload(dataset, csv(people()))
    office.http.post(f"{DATASETS}/{dataset}/checks", json={})
    office.publish(dataset)
    office.http.delete(f"/v1/custodian/releases/{dataset}")
    events = ok(office.http.get("/v1/custodian/audit"))
    assert [event["action"] for event in events] == [
        *("key_created", "dataset_declared", "part_uploaded", "release_refused", "part_uploaded"),
        *("release_checked", "release_published", "release_withdrawn"),
    ]
    page = {"after": events[-3]["id"], "limit": 1}
    assert ok(admin.get("/v1/admin/audit", params=page)) == [events[-2]]


@pytest.mark.parametrize("change", [delete(audit_events), update(audit_events).values(action="nothing")])
def test_the_database_itself_keeps_the_audit_log_append_only(office, server, change):
    refused = pytest.raises(exc.DBAPIError, match="append-only")
    with closing(Database(server.database_url)) as database, refused, database.writing() as connection:
        connection.execute(change)
