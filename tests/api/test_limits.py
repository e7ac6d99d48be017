"""Each limit, on a server with small ones and a cap on its memory."""

import gzip
import json
import resource

import psutil
import pytest

from tabreg.cli.local_server import LocalServer
from tests.api.helpers import TABLES, Office, csv, eventually, ok, people, problem, start_request, status_of
from tests.helpers import client_for

LIMITS = {
    "max_upload_bytes": 3_000_000,
    "max_expanded_bytes": 4_000_000,
    "max_table_bytes": 10_000,
    "max_line_bytes": 5_000,
    "max_json_bytes": 100_000,
    "max_json_values": 20_000,
    "max_json_depth": 8,
    "max_rows": 30_000,
    "max_factors": 4,
    "max_levels": 50,
    "max_cells": 200,
    "max_parameters": 20,
    "max_iterations": 30,
    "max_jobs_per_key": 2,
    "max_stall_seconds": 4,
}
MEMORY_CAP = 2 << 30


def settings(**values):
    return {f"TABREG_{name.upper()}": str(value) for name, value in values.items()}


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    with LocalServer(tmp_path_factory.mktemp("small"), settings(**LIMITS)) as server:
        parent = psutil.Process(server.process.pid)
        for process in [parent, *parent.children()] if psutil.LINUX else []:
            process.rlimit(resource.RLIMIT_DATA, (MEMORY_CAP, MEMORY_CAP))
        yield server


@pytest.fixture
def office(small):
    with Office(small) as owner:
        yield owner


def assert_names(answer, status, limit):
    refusal = problem(answer, status, "limit_exceeded")
    assert refusal["limit"] == limit
    assert f"TABREG_{limit.upper()}" in refusal["detail"]


def brackets(groups):
    return {
        "covariates": {"g": [f"g{i}" for i in range(groups) for _ in range(3)]},
        "count": [900, 5, 700] * groups,
        "lower": [None, 1, 2] * groups,
        "upper": [1, 2, None] * groups,
    }


def test_an_upload_is_refused_by_its_stated_length_or_as_it_grows(office, small):
    dataset = office.declare()
    with start_request(small, office.key, "PUT", f"/v1/custodian/datasets/{dataset}/parts/a", 10**12) as connection:
        assert status_of(connection) == 413
    assert_names(office.upload(dataset, (bytes(100_000) for _ in range(40))), 413, "max_upload_bytes")
    assert_names(office.http.post("/v1/analyst/tabulations", content=bytes(20_000)), 413, "max_table_bytes")


@pytest.mark.parametrize(
    ("content", "limit"),
    [
        (gzip.compress(b"sex,area,income,pad\n" + (b"f,east,1," + b"x" * 999 + b"\n") * 9000), "max_expanded_bytes"),
        (b"sex,area,income,pad\nf,east,1," + b"x" * 20_000 + b"\n", "max_line_bytes"),
        (b"sex,area,income\n" + b"f,east,1\n" * 40_000, "max_rows"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_past_a_limit(office, content, limit):
    assert_names(office.upload(office.declare(), content), 413, limit)


def test_an_identifier_declared_as_a_factor(office):
    content = csv(people(5000).assign(person=range(5000)))
    assert_names(office.upload(office.declare(factors=[{"name": "person"}]), content), 422, "max_levels")
    assert_names(
        office.upload(office.declare(layout="cells", numerics=[{"name": "person"}]), content), 422, "max_cells"
    )


def test_too_many_factors(office):
    spec = {"name": "wide", "outcome": {"name": "y"}, "factors": [{"name": f"f{i}"} for i in range(5)]}
    assert_names(office.http.post("/v1/custodian/datasets", json=spec), 422, "max_factors")


def test_json_that_is_too_large_or_too_deep(office):
    path = "/v1/analyst/fits/linear"
    assert_names(office.http.post(path, content=" " * 200_000 + "{}"), 413, "max_json_bytes")
    assert_names(office.http.post(path, content="[" * 500), 422, "max_json_depth")
    assert_names(office.http.post(path, json={"terms": [1] * 30_000}), 422, "max_json_values")
    assert (
        problem(office.http.post(path, json={"terms": [1] * 9000}), 422, "invalid_request")["detail"].count("terms")
        == 1
    )
    assert "more" not in office.http.post(path, json={"tables": {"n": 1, "factors": [{}] * 500}}).json()["detail"]
    odd_labels = json.dumps({"tables": TABLES}).replace('"f"', r'"[[[[[[[[[\"{{{{{{{{{\\"')
    ok(office.http.post(path, content=odd_labels))


def test_a_model_that_is_too_large_or_too_slow_to_converge(office):
    assert_names(office.fit("grouped", tabulation=brackets(40)), 422, "max_parameters")
    answer = office.fit("grouped", tabulation=brackets(2) | {"count": [900, 5, 700, 9000, 2, 30]}, method="em")
    assert answer.status_code == 422
    assert "TABREG_MAX_ITERATIONS" in answer.json()["detail"]


def test_a_key_has_only_so_much_work_under_way_and_a_stalled_body_is_dropped(office, small):
    stalled = small, office.key, "POST", "/v1/analyst/fits/linear", 99, "Expect: 100-continue\r\n"
    with start_request(*stalled) as one, start_request(*stalled) as other:
        assert status_of(one) == status_of(other) == 100
        assert_names(office.fit(tables=TABLES), 429, "max_jobs_per_key")
        assert status_of(one) == 408
    eventually(lambda: office.fit(tables=TABLES).is_success)


def test_a_key_is_throttled_and_a_fit_is_timed_out(tmp_path):
    environment = settings(max_requests_per_minute=3, max_fit_seconds=1e-6, work_processes=0)
    with LocalServer(tmp_path, environment) as server, Office(server) as office:
        assert_names(office.fit("grouped", tabulation=brackets(3)), 422, "max_fit_seconds")
        answers = [office.http.get("/v1/analyst/releases") for _ in range(6)]
        assert_names(answers[-1], 429, "max_requests_per_minute")
        assert 1 <= int(answers[-1].headers["retry-after"]) <= 20
        with client_for(server, server.new_key("analyst", "another")) as http:
            ok(http.get("/v1/analyst/releases"))
