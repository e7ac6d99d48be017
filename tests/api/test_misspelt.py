import json

import pytest

from tabreg.api.misspelt import unknown_variables
from tabreg.api.settings import setting_names
from tabreg.cli.local_server import LocalServer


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
        ("TABREG_MAX_UPLOAD_SIZE", "TABREG_MAX_UPLOAD_BYTES"),
    ],
)
def test_a_near_miss_stops_a_command_and_names_the_setting(run, monkeypatch, name, meant):
    monkeypatch.setenv(name, "20")
    done = run("migrate")
    assert done.code == 3
    assert f"{name} would be ignored" in done.err
    assert f"Did you mean {meant}?" in done.err


def test_other_programs_variables_are_no_near_misses():
    links = ["SERVICE_HOST", "SERVICE_PORT", "SERVICE_PORT_HTTP", "PORT", "PORT_8000_TCP", "PORT_8000_TCP_ADDR"]
    names = [f"TABREG_{service}{link}" for service in ("", "DATABASE_", "POLICY_") for link in links]
    names += ["TABREG_HOME", "TABREG_VERSION", "TABREG_DATABASE_USER", "TABREG_DATABASE_PASSWORD"]
    known = [*setting_names(), "TABREG_KEY", "TABREG_URL", "tabreg_role", "PATH", "DATABASE_URL", "LOG_LEVEL"]
    environment = dict.fromkeys(names + known, "1") | {"TABREG_ROLES": ""}
    assert unknown_variables(environment, setting_names()) == dict.fromkeys(names)


def test_the_log_starts_with_unknown_variables_and_the_policy_in_force(tmp_path):
    environment = {"TABREG_SERVICE_HOST": "a value", "TABREG_POLICY__THRESHOLD": "25", "TABREG_WORK_PROCESSES": "0"}
    with LocalServer(tmp_path, environment) as server:
        unknown, policy = map(json.loads, server.log.read_text().splitlines()[:2])
    assert (unknown["level"], unknown["message"].split(": ")[-1]) == ("warning", "TABREG_SERVICE_HOST")
    assert (policy["policy"]["threshold"], policy["policy"]["dominance"]) == (25, 0.9)
