"""Who may do what."""

import re
from contextlib import closing

import pytest
from sqlalchemy import select

from tabreg.cli.local_server import LocalServer
from tabreg.store.database import Database
from tabreg.store.public.tables import api_keys
from tests.api.helpers import TABLES, Office, ok, problem, start_request, status_of
from tests.helpers import client_for, unique

OPEN_ROUTES = {"/healthz", "/readyz", "/metrics"}
BODIES = {"releases": {"name": "theirs"}, "previews": {"epsilon": 1}, "population": {"population": "theirs"}}


def routes_of(http):
    paths = ok(http.get("/openapi.json"))["paths"]
    return [(method.upper(), path) for path, methods in paths.items() for method in methods]


def test_every_route_with_no_key_a_revoked_key_the_wrong_role_and_another_owner(server, office, admin):
    dataset = office.published()
    made = ok(admin.post("/v1/admin/keys", json={"role": "custodian", "owner": office.owner}), 201)
    ok(admin.delete(f"/v1/admin/keys/{made['id']}"), 204)
    same_owner = {role: server.new_key(role, office.owner) for role in ("analyst", "custodian", "admin")}
    stranger = server.new_key("custodian", unique())

    walked = [route for route in routes_of(admin) if route[1] not in OPEN_ROUTES]
    with client_for(server) as http:
        for method, template in walked:

            def call(key, method=method, template=template):
                path = template.format(name=dataset, part="all", key_id=made["id"])
                headers = {"Authorization": f"Bearer {key}"} if key else {}
                return http.request(method, path, json=BODIES.get(path.split("/")[-1], {}), headers=headers)

            for key in (None, made["key"], "tabreg_nonsense"):
                assert problem(call(key), 401, "unauthorized")
            half = template.split("/")[2]
            for role, key in same_owner.items():
                if half not in (role, "analyst"):
                    problem(call(key), 403, "forbidden")
            if half == "custodian" and "{name}" in template:
                problem(call(stranger), 404, "not_found")
            elif half == "custodian" and method == "GET":
                assert dataset not in call(stranger).text
    assert len(walked) >= 27
    assert office.parts(dataset)
    ok(office.fit(release=dataset))


def test_the_key_and_the_dataset_are_checked_before_the_body_is_read(server, office):
    for key, status in [("nonsense", 401), (office.key, 404)]:
        with start_request(server, key, "PUT", "/v1/custodian/datasets/absent/parts/a", 10**9) as connection:
            assert status_of(connection) == status
    with start_request(server, "nonsense", "POST", "/v1/analyst/fits/linear", 10**6) as connection:
        assert status_of(connection) == 401


def test_a_client_that_is_still_sending_hears_why_it_was_refused(server):
    with start_request(server, "nonsense", "POST", "/v1/analyst/tabulations", 2**25, "Connection: close\r\n") as sender:
        sender.sendall(bytes(2**25))
        assert status_of(sender) == 401


def test_a_key_is_shown_once_and_stored_hashed(server, admin):
    made = ok(admin.post("/v1/admin/keys", json={"role": "analyst", "owner": "Institut für Ökonomie"}), 201)
    secret = made["key"].rsplit("_", 1)[1]
    with client_for(server, made["key"]) as http:
        ok(http.post("/v1/analyst/fits/linear", json={"tables": TABLES}))
    listed = admin.get("/v1/admin/keys").text
    with closing(Database(server.database_url)) as database, database.reading() as connection:
        stored = repr(connection.execute(select(api_keys)).all())
    for text in (listed, stored, server.log.read_text()):
        assert made["id"] in text
        assert secret not in text


@pytest.mark.parametrize(("role", "halves"), [("analyst", {"analyst"}), ("custodian", {"custodian", "admin"})])
def test_a_role_mounts_only_its_half(tmp_path, role, halves):
    with LocalServer(tmp_path, arguments=["--role", role]) as server, Office(server) as office:
        assert {half for _, path in routes_of(office.http) for half in re.findall(r"^/v1/(\w+)", path)} == halves
        assert office.http.get("/v1/custodian/datasets").status_code == (200 if role == "custodian" else 404)
        assert office.fit(tables=TABLES).status_code == (200 if role == "analyst" else 404)
