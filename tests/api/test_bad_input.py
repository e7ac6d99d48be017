"""Whatever is sent, the answer is a result or a problem: never a 500, a NaN or something off the schema."""

import copy
import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.api.helpers import FACTORS, TABLES, Office, ok, people, problem
from tests.helpers import unique

NUMBERS = ["NaN", "Infinity", "1e308", "-1e100", "1e100", "1e15", "1e-320", "0", "-1", "9" * 30, "null"]
TEXTS = ['"a\\u0000b"', '"\\ud800"', '""', '"(Intercept)"', '"sex"']
NEVER_TAKEN = {"NaN", "Infinity", '"a\\u0000b"', '"\\ud800"'}
PLACEHOLDER = "@placeholder@"

CELLS = {
    "covariates": {"sex": ["f"] * 3 + ["m"] * 3, "age": [20, 20, 30, 40, 25, 50]},
    "count": [30, 50, 20, 15, 41, 44],
}
BRACKETS = CELLS | {"lower": [None, 10, 20, 20, 10, None], "upper": [10, 20, None, None, 20, 10]}
MEANS = CELLS | {"mean": [3, 4, 6, 5, 9, 7], "variance": [1, 2, 1, 3, 2, 1]}
OPTIONS = {
    "terms": ["sex", "age"],
    "confidence": 0.9,
    "predict": [{"sex": "f", "age": 30}],
    "contrasts": [{"name": "gap", "weights": [{"term": "sex", "level": "m", "weight": 1}], "value": 2}],
}
REQUESTS = [
    ("fits/linear", {"tabulation": MEANS, "covariance": "HC3", **OPTIONS}),
    ("fits/grouped", {"tabulation": BRACKETS, "covariance": "robust", **OPTIONS}),
    ("fits/grouped", {"tabulation": BRACKETS, "distribution": "weibull", "predict": OPTIONS["predict"]}),
    ("fits/grouped", {"tabulation": BRACKETS, "form": "log_linear", "method": "two_step"}),
    ("fits/grouped", {"tabulation": BRACKETS | {"noise": {"count_sd": 1}, "rounding": {"base": 5}}}),
    ("fits/ordinal", {"tabulation": CELLS | {"category": list("abccba"), "categories": list("abc")}, **OPTIONS}),
    (
        "fits/tobit",
        {
            "tabulation": {"covariates": {"x": [1, 2]}, "count": [9, 20], "lower": [None, None], "upper": [0, 0]},
            "uncensored": {"names": ["(Intercept)", "x"], "xx": [[50, 70], [70, 110]], "xy": [60, 80], "yy": 100},
        },
    ),
    ("comparisons", {"first": {"tables": TABLES}, "second": {"tabulation": MEANS, "terms": ["sex"]}}),
]


def places(value, path=()):
    """The path of each leaf, with two entries standing for a list."""
    if isinstance(value, dict):
        for key, member in value.items():
            yield from places(member, (*path, key))
    elif isinstance(value, list):
        for index in sorted({0, len(value) - 1}) if value else []:
            yield from places(value[index], (*path, index))
    else:
        yield path, value


def spoiled(body):
    """The body's JSON with each bad value in each field in turn."""
    for path, original in places(body):
        changed = holder = copy.deepcopy(body)
        for step in path[:-1]:
            holder = holder[step]
        holder[path[-1]] = PLACEHOLDER
        for bad in TEXTS if isinstance(original, str) else NUMBERS:
            yield path, bad, json.dumps(changed).replace(f'"{PLACEHOLDER}"', bad)


def assert_survives(http, path, body, renamed=None):
    ok(http.post(path, json=body))
    faults = []
    for place, bad, text in spoiled(body):
        answer = http.post(path, content=text.replace(renamed, unique()) if renamed else text)
        json.loads(answer.text, parse_constant=pytest.fail)
        if answer.status_code >= 500 or (bad in NEVER_TAKEN and answer.status_code != 422):
            faults.append((place, bad, answer.status_code))
    assert faults == []


@pytest.fixture
def sqlite_office(live_server):
    with Office(live_server) as owner:
        yield owner


@pytest.mark.parametrize(("route", "body"), REQUESTS)
def test_bad_values_in_each_field_of_a_fit(sqlite_office, route, body):
    assert_survives(sqlite_office.http, f"/v1/analyst/{route}", body)


@pytest.mark.parametrize("protection", [{"mode": "exact"}, {"mode": "private", "epsilon": 10}])
def test_bad_values_in_each_field_of_a_releases_tables(sqlite_office, protection):
    spec = {"outcome": {"name": "income", "bounds": [0, 80]}, "numerics": [{"name": "age", "bounds": [20, 65]}]}
    tables = ok(sqlite_office.publish(sqlite_office.loaded(people(3000), **spec), protection=protection))["tables"]
    assert_survives(sqlite_office.http, "/v1/analyst/fits/linear", {"tables": tables})


def test_bad_values_in_each_field_that_is_stored(office, admin):
    name = unique()
    spec = {
        "name": name,
        "description": "text",
        "outcome": {"name": "y", "column": "income", "bounds": [0, 80]},
        "factors": [FACTORS[0], {"name": "band", "column": "age", "breaks": [30, 50]}],
        "numerics": [{"name": "age", "power": 2}],
        "missing": ["-9"],
        "budget": {"epsilon": 1, "delta": 1e-6},
    }
    assert_survives(office.http, "/v1/custodian/datasets", spec, renamed=name)
    request = {
        "name": name,
        "description": "text",
        "protection": {"mode": "rounded", "base": 5},
        "factors": ["sex", "area"],
        "merges": {"area": {"not north": ["east", "west"]}},
        "policy": {"threshold": 11, "leverage": 0.3},
        "analysts": ["a university"],
    }
    assert_survives(office.http, f"/v1/custodian/datasets/{office.loaded()}/releases", request, renamed=name)
    assert_survives(admin, "/v1/admin/keys", {"role": "analyst", "owner": "a university"})


@pytest.mark.parametrize("body", [b"{", b"[]", b"null", b"\xff", b'{"tables": {}, "surprise": 1}', b'{"\\ud800": 1}'])
def test_a_body_that_is_not_the_document(sqlite_office, body):
    problem(sqlite_office.http.post("/v1/analyst/fits/linear", content=body), 422, "invalid_request")


@pytest.mark.parametrize("column", [["f", None], ["f", 1], [True, False]])
def test_a_covariate_of_no_one_kind(sqlite_office, column):
    answer = sqlite_office.fit(tabulation={"covariates": {"sex": column}, "count": [5, 5], "mean": [1, 2]})
    assert problem(answer, 422, "invalid_request")["detail"].startswith("tabulation.covariates.sex: a covariate must")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_json_as_windows_saves_it(sqlite_office, encoding):
    answer = sqlite_office.http.post("/v1/analyst/fits/linear", content=json.dumps({"tables": TABLES}).encode(encoding))
    assert ok(answer) == ok(sqlite_office.fit(tables=TABLES))


def test_mistakes_round_the_body(office):
    dataset = office.declare()
    for name in ("a%00b", "%ED%A0%80%0A"):
        problem(office.http.get(f"/v1/custodian/datasets/{name}"), 422, "invalid_request")
        problem(office.upload(dataset, b"", name), 422, "invalid_request")
    problem(office.upload(dataset, b"", delimeter=";"), 422, "invalid_request")
    as_form = office.http.put(f"/v1/custodian/datasets/{dataset}/parts/a", files={"file": b"sex,area,income\n"})
    assert "--data-binary" in problem(as_form, 422, "invalid_request")["detail"]
    problem(office.http.patch("/v1/custodian/datasets"), 405, "method_not_allowed")


@pytest.mark.parametrize(("role", "tags"), [("custodian", "custodian|analyst|service"), ("admin", "admin")])
def test_schemathesis_finds_nothing(live_server, tmp_path, role, tags):
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    command = [Path(sys.executable).with_name("schemathesis"), "run", f"{live_server.url}/openapi.json"]
    command += ["--header", f"Authorization: Bearer {live_server.new_key(role, unique())}", "--checks", checks]
    command += ["--include-tag-regex", tags, "--phases", "examples,fuzzing", "--max-examples", "12", "--seed", "1"]
    # It would revoke the keys of other tests, and its own.
    command += ["--exclude-operation-id", "revoke_key", "--suppress-health-check", "all"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-5000:]
    assert " passed" in done.stdout
