import json

import pytest

from tabreg.api.misspelt import unknown_variables
from tabreg.api.settings import load_settings, setting_names
from tabreg.cli.local_server import LocalServer
from tabreg.documents.errors import InputError
from tabreg.store.database import Database


@pytest.mark.parametrize(
    ("name", "meant"),
    [
        ("TABREG_POLICY_THRESHOLD", "TABREG_POLICY__THRESHOLD"),
        ("TABREG__POLICY__THRESHOLD", "TABREG_POLICY__THRESHOLD"),
        ("TABERG_POLICY__THRESHOLD", "TABREG_POLICY__THRESHOLD"),
        ("TABREG_THRESHOLD", "TABREG_POLICY__THRESHOLD"),
        ("TABREG_THRESHHOLD", "TABREG_POLICY__THRESHOLD"),
        ("TABREG_POLICY__MIN_THRESHOLD", "TABREG_POLICY__THRESHOLD"),
        ("TABREG_MAX_EPSILON", "TABREG_POLICY__EPSILON"),
        ("tabreg_policy_leverage", "TABREG_POLICY__LEVERAGE"),
        ("TABREG_ROLES", "TABREG_ROLE"),
        ("TABREG_DATABASE_URI", "TABREG_DATABASE_URL"),
        ("TABREG_DB_URL", "TABREG_DATABASE_URL"),
        ("TABREG_DISCLOSURE_THRESHOLD", "TABREG_POLICY__THRESHOLD"),
        ("TABREG_DATABASE", "TABREG_DATABASE_URL"),
        ("TABREG_DATABASE_URL_FILE", "TABREG_DATABASE_URL"),
        ("TABREG_LIMITS__MAX_ROWS", "TABREG_MAX_ROWS"),
        ("TABREG_MAX_UPLOAD_SIZE", "TABREG_MAX_UPLOAD_BYTES"),
    ],
)
def test_a_near_miss_stops_a_command_and_names_the_setting(run, monkeypatch, name, meant):
    monkeypatch.setenv(name, "20")
    done = run("migrate")
    assert done.code == 3
    assert f"{name} would be ignored" in done.err
    assert f"Did you mean {meant}?" in done.err


@pytest.mark.parametrize(
    ("name", "value", "said"),
    [
        ("TABREG_POLICY__THRESHOLD", "twenty", "TABREG_POLICY__THRESHOLD is wrong.*a valid integer"),
        ("TABREG_POLICY__NK_RULES", "1,85", "TABREG_POLICY__NK_RULES or TABREG_POLICY is not JSON"),
        ("TABREG_MAX_UPLOAD_BYTES", "2GB", "TABREG_MAX_UPLOAD_BYTES is wrong"),
        ("TABREG_DATABASE_URL", "postgresql://user:p@ss@127.0.0.1/tabreg", "%40"),
    ],
)
def test_a_wrong_value_is_refused_by_its_variables_name(monkeypatch, name, value, said):
    monkeypatch.setenv(name, value)
    with pytest.raises(InputError, match=said):
        Database(load_settings().database_url, create=False)


def test_other_programs_variables_are_no_near_misses():
    links = ["SERVICE_HOST", "SERVICE_PORT", "SERVICE_PORT_HTTP", "PORT", "PORT_8000_TCP", "PORT_8000_TCP_ADDR"]
    names = [f"TABREG_{service}{link}" for service in ("", "DATABASE_", "POLICY_") for link in links]
    names += ["TABREG_HOME", "TABREG_FILE", "TABREG_VERSION", "TABREG_DATABASE_USER", "TABREG_DATABASE_PASSWORD"]
    known = [*setting_names(), "TABREG_KEY", "TABREG_URL", "tabreg_role", "PATH", "DATABASE_URL", "LOG_LEVEL"]
    environment = dict.fromkeys(names + known, "1") | {"TABREG_ROLES": ""}
    assert unknown_variables(environment, setting_names()) == dict.fromkeys(names)


def test_the_log_starts_with_unknown_variables_and_the_policy_in_force(tmp_path):
    environment = {"TABREG_SERVICE_HOST": "a value", "TABREG_POLICY__THRESHOLD": "25", "TABREG_WORK_PROCESSES": "0"}
    with LocalServer(tmp_path, environment | {"TABREG_LOG_LEVEL": "warning"}) as server:
        unknown, policy = map(json.loads, server.log.read_text().splitlines()[:2])
    assert (unknown["level"], unknown["message"].split(": ")[-1]) == ("warning", "TABREG_SERVICE_HOST")
    assert (policy["policy"]["threshold"], policy["policy"]["dominance"]) == (25, 0.9)
