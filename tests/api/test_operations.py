"""Migrations, logs, metrics, settings and backups."""

import json
import os
import subprocess
import sys
from contextlib import ExitStack, closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from prometheus_client.parser import text_string_to_metric_families

from tabreg.api.faults import as_refusal
from tabreg.api.logs import fault_fields
from tabreg.cli.local_server import LocalServer
from tabreg.documents.errors import StateError
from tabreg.store.database import Database
from tabreg.store.migrate import migrate
from tabreg.store.private.tables import metadata
from tests.api.helpers import TABLES, Office, eventually, ok, people, problem
from tests.helpers import client_for, unique


def tabreg(*arguments, cwd=None, **environment):
    command = [sys.executable, "-m", "tabreg", *arguments]
    return subprocess.run(command, cwd=cwd, env=os.environ | environment, capture_output=True, text=True)


def test_the_migrations_match_the_models_and_a_later_schema_is_refused(new_database):
    with closing(Database(new_database())) as database:
        assert [migrate(database), migrate(database)] == [True, False]
        with database.writing() as connection:
            assert compare_metadata(MigrationContext.configure(connection), metadata) == []
            connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
        with pytest.raises(StateError, match="Upgrade tabreg"):
            migrate(database)


def test_replicas_that_start_together_migrate_once_and_say_how_to_make_a_key(new_database, tmp_path):
    environment = {"TABREG_DATABASE_URL": new_database(), "TABREG_WORK_PROCESSES": "0", "TABREG_ROLE": "analyst"}
    replicas = [LocalServer(tmp_path, environment) for _ in range(3)]
    with ExitStack() as stack:
        for replica in replicas:
            replica.launch()
            stack.callback(replica.stop)
        for replica in replicas:
            replica.wait_until_ready()
    logs = [replica.log.read_text() for replica in replicas]
    assert sum("was migrated" in log for log in logs) == 1
    assert all("tabreg keys create" in log for log in logs)


def test_keys_from_the_command_line_on_a_new_database(tmp_path):
    made = tabreg("keys", "create", "--role", "analyst", "--owner", "a university", cwd=tmp_path)
    (key,) = made.stdout.splitlines()
    assert (tmp_path / "tabreg.db").stat().st_mode & 0o077 == 0
    key_id = key.split("_")[1]
    assert tabreg("keys", "revoke", key_id, cwd=tmp_path).returncode == 0
    assert tabreg("keys", "list", cwd=tmp_path).stdout == f"{key_id}\tanalyst\trevoked\ta university\n"


@pytest.mark.parametrize(
    ("setting", "value", "named"),
    [
        ("TABREG_MAX_LEVELS", "many", "max_levels"),
        ("TABREG_POLICY__TRESHOLD", "20", "treshold"),
        ("TABREG_DATABASE_URL", "mysql://x", "SQLite"),
        ("TABREG_DATABASE_URL", "sqlite:///no/such/folder/x.db", "no/such/folder"),
    ],
)
def test_a_wrong_setting_is_one_sentence(tmp_path, setting, value, named):
    done = tabreg("migrate", cwd=tmp_path, **{setting: value})
    assert done.returncode != 0
    (line,) = done.stderr.splitlines()
    assert named in line


def test_the_log_is_json_with_request_ids_and_no_names_from_the_request(server, office):
    request_id, name = unique("request"), unique("secret")
    answer = office.http.get(f"/v1/custodian/datasets/{name}?q={name}", headers={"X-Request-ID": request_id})
    assert problem(answer, 404, "not_found")["request_id"] == answer.headers["x-request-id"] == request_id
    eventually(lambda: request_id in server.log.read_text())
    lines = [json.loads(line) for line in server.log.read_text().splitlines()]
    (line,) = [line for line in lines if line.get("request_id") == request_id]
    assert (line["route"], line["status"], line["code"]) == ("/v1/custodian/datasets/{name}", 404, "not_found")
    assert name not in server.log.read_text()
    assert "Warning at" not in server.log.read_text()


def test_an_unplanned_exception_is_logged_by_place_and_type_alone():
    with pytest.raises(ValueError, match="private") as caught:
        float("a private value")
    logged = json.dumps(fault_fields(caught.value))
    assert "test_operations.py" in logged
    assert "ValueError" in logged
    assert "private" not in logged + as_refusal(caught.value).detail


def test_several_workers_serve_one_database_under_the_operators_policy_and_add_up_their_metrics(new_database, tmp_path):
    environment = {
        "TABREG_DATABASE_URL": new_database(),
        "TABREG_POLICY__THRESHOLD": "150",
        "TABREG_WORK_PROCESSES": "1",
    }
    with LocalServer(tmp_path, environment, ["--workers", "2"]) as server, Office(server) as office:
        problem(office.publish(office.loaded()), 409, "disclosure_risk")
        assert ok(office.publish(office.loaded(people(2000))))["policy"]["threshold"] == 150
        for _ in range(12):
            with client_for(server, office.key) as new_connection:
                ok(new_connection.post("/v1/analyst/fits/linear", json={"tables": TABLES}))

        def fits_counted():
            families = text_string_to_metric_families(office.http.get("/metrics").text)
            samples = [sample for family in families if family.name == "tabreg_requests" for sample in family.samples]
            return [sample.value for sample in samples if sample.labels["route"] == "/v1/analyst/fits/linear"]

        eventually(lambda: fits_counted() == [12])


def test_a_backup_of_a_running_server_restores(server, office, new_database, tmp_path, request):
    release, unpublished = office.published(), office.loaded(people(seed=4))
    if server.database_url.startswith("sqlite"):
        assert tabreg("backup", tmp_path / "copy.db", TABREG_DATABASE_URL=server.database_url).returncode == 0
        restored = f"sqlite:///{tmp_path / 'copy.db'}"
    else:
        postgres, restored = request.getfixturevalue("postgres"), new_database()
        postgres.run("pg_dump", "--format=custom", "--file", tmp_path / "dump", server.database_url)
        postgres.run("pg_restore", "--dbname", restored, tmp_path / "dump")
    with LocalServer(tmp_path, {"TABREG_DATABASE_URL": restored}) as second, Office(second, key=office.key) as again:
        assert ok(again.fit(release=release)) == ok(office.fit(release=release))
        ok(again.publish(unpublished), 201)
