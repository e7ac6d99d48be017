import socket
import time

import numpy as np
import pandas as pd
import pytest

from tests.helpers import client_for, unique

FACTORS = [{"name": "sex", "levels": ["f", "m"]}, {"name": "area", "levels": ["east", "north", "west"]}]
TABLES = {
    "n": 100,
    "outcome": {"name": "income", "mean": 52, "sum_of_squares": 290000},
    "factors": [{"name": "sex", "levels": ["f", "m"], "counts": [60, 40], "means": [50, 55]}],
}


def people(n=600, seed=0):
    random = np.random.default_rng(seed)
    rows = pd.DataFrame({factor["name"]: random.choice(factor["levels"], n) for factor in FACTORS})
    rows["age"] = random.integers(20, 65, n)
    rows["income"] = 30 + 4 * (rows.sex == "m") - 3 * (rows.area == "north") + 0.2 * rows.age + random.normal(0, 5, n)
    return rows


def csv(rows):
    return rows.to_csv(index=False).encode()


def ok(answer, status=None):
    assert answer.status_code == status if status else answer.is_success, answer.text
    return answer.json() if answer.content else None


def problem(answer, status, code):
    assert (answer.status_code, answer.json().get("code")) == (status, code), answer.text
    assert answer.headers["content-type"] == "application/problem+json"
    return answer.json()


def assert_equals_rows(fit, expected):
    rows = [row for row in fit["coefficients"] if row["std_error"]]
    names = [f"{row['term']}[T.{row['level']}]" if row["level"] else row["term"].strip("()") for row in rows]
    assert sorted(names) == sorted(expected.params.index)
    assert [row["estimate"] for row in rows] == pytest.approx(expected.params[names].tolist(), rel=1e-9)
    assert [row["std_error"] for row in rows] == pytest.approx(expected.bse[names].tolist(), rel=1e-9)


def eventually(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)


def start_request(server, key, method, path, length, extra=""):
    """Sends only a request's head, and leaves the body to the test."""
    connection = socket.create_connection(("127.0.0.1", server.port), timeout=60)
    head = f"{method} {path} HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer {key}\r\nContent-Length: {length}\r\n"
    connection.sendall(f"{head}{extra}\r\n".encode())
    return connection


def status_of(connection):
    with connection.makefile("rb") as answer:
        return int(answer.readline().split()[1])


class Office:
    """A custodian of its own, with a client."""

    def __init__(self, server, owner=None, key=None):
        self.owner = owner or unique("office")
        self.key = key or server.new_key("custodian", self.owner)
        self.http = client_for(server, self.key)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.http.close()

    def declare(self, **spec):
        spec = {"name": unique("data"), "outcome": {"name": "income"}, "factors": FACTORS} | spec
        return ok(self.http.post("/v1/custodian/datasets", json=spec), 201)["name"]

    def upload(self, dataset, content, part="all", **options):
        return self.http.put(f"/v1/custodian/datasets/{dataset}/parts/{part}", content=content, params=options)

    def publish(self, dataset, **request):
        return self.http.post(f"/v1/custodian/datasets/{dataset}/releases", json={"name": dataset} | request)

    def loaded(self, rows=None, **spec):
        dataset = self.declare(**spec)
        ok(self.upload(dataset, csv(people() if rows is None else rows)), 201)
        return dataset

    def published(self, rows=None, **spec):
        dataset = self.loaded(rows, **spec)
        ok(self.publish(dataset), 201)
        return dataset

    def parts(self, dataset):
        return ok(self.http.get(f"/v1/custodian/datasets/{dataset}/parts"))

    def fit(self, kind="linear", **request):
        return self.http.post(f"/v1/analyst/fits/{kind}", json=request)
