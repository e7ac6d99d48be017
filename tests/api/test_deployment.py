"""What can be checked of the image and the compose file without a Docker engine."""

import json
import os
import re
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
import yaml
from sqlalchemy import make_url, select, text

from tabreg.api.settings import setting_names
from tabreg.cli.local_server import LocalServer
from tabreg.store.database import Database
from tabreg.store.faults import DatabaseFaultError
from tabreg.store.private.tables import metadata
from tabreg.store.public.tables import PUBLIC_TABLES
from tests.api.helpers import Office, ok

ROOT = Path(__file__).parents[2]
DOCKERFILE = (ROOT / "Dockerfile").read_text()
SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]


def test_the_image_copies_what_exists_and_does_not_run_as_root():
    sources = [name for line in re.findall(r"^COPY (?!--from)(.*) \S+$", DOCKERFILE, re.M) for name in line.split()]
    assert "migrations" in sources
    for source in sources:
        assert (ROOT / source).exists()
        assert f"!{source}" in (ROOT / ".dockerignore").read_text().split()
    assert re.findall(r"^USER (.*)", DOCKERFILE, re.M) == ["10001"]


def test_the_images_health_check_tells_a_live_server_from_none(live_server):
    code = json.loads(re.search(r"HEALTHCHECK[^[]*(\[.*\])", DOCKERFILE)[1])[-1]
    assert subprocess.run([sys.executable, "-c", code.replace("8000", str(live_server.port))]).returncode == 0
    unused = LocalServer(ROOT).port
    assert subprocess.run([sys.executable, "-c", code.replace("8000", str(unused))], capture_output=True).returncode


def test_no_secret_has_a_default_and_no_server_has_the_owners():
    secrets = [value for each in SERVICES.values() for name, value in each["environment"].items() if "PASSWORD" in name]
    assert len(secrets) == 6
    assert all(re.fullmatch(r"\$\{\w+:\?.*\}", secret) for secret in secrets)
    assert not re.search("OWNER|env_file", json.dumps([SERVICES["analyst"], SERVICES["custodian"]]))


@pytest.mark.parametrize("service", ["custodian", "analyst"])
def test_every_setting_is_passed_through(service):
    passed = {name for name, value in SERVICES[service]["environment"].items() if value is None}
    assert passed == set(setting_names()) - {"TABREG_DATABASE_URL", "TABREG_ROLE"}, "List it in docker-compose.yml."


def assert_denied(url, statements):
    with closing(Database(url.render_as_string(hide_password=False))) as database:
        for statement in statements:
            with pytest.raises(DatabaseFaultError, match="lacks a grant"), database.writing() as connection:
                connection.execute(statement)


def test_the_compose_set_up_gives_each_service_only_what_it_needs(postgres, tmp_path):
    owner_url, password = postgres.new_database(), "it's a $ecret@"
    urls, servers = {}, {}
    for half in ("custodian", "analyst"):
        script = ROOT / "deploy" / f"{half}-role.sql"
        assert any(volume.startswith(f"./deploy/{script.name}:") for volume in SERVICES["database"]["volumes"])
        secret = {f"{half.upper()}_DB_PASSWORD": password}
        postgres.run("psql", "--set=ON_ERROR_STOP=1", "--file", script, owner_url, **secret)
        role = make_url(SERVICES[half]["environment"]["TABREG_DATABASE_URL"]).username
        urls[half] = make_url(owner_url).set(username=role, password=password)
        login = {"TABREG_DATABASE_URL": str(urls[half]._replace(password=None)), "PGPASSWORD": password}
        servers[half] = LocalServer(tmp_path, login, SERVICES[half]["command"][-2:])
    as_owner = os.environ | {"TABREG_DATABASE_URL": owner_url}
    subprocess.run([sys.executable, "-m", *SERVICES["migrate"]["command"]], env=as_owner, check=True)

    servers["custodian"].database_url = urls["custodian"].render_as_string(hide_password=False)
    with (
        servers["custodian"] as custodian,
        servers["analyst"] as analyst,
        Office(custodian) as office,
        Office(analyst, key=custodian.new_key("analyst", "a university")) as reader,
    ):
        release = office.published()
        assert ok(reader.fit(release=release))["n"] == 600
        ok(office.http.delete(f"/v1/custodian/releases/{release}"))
        ok(office.http.delete(f"/v1/custodian/datasets/{office.loaded()}"))

    private = [table for table in metadata.sorted_tables if table not in PUBLIC_TABLES]
    assert "parts" in [table.name for table in private]
    assert_denied(urls["analyst"], [*map(select, private), *(table.delete() for table in PUBLIC_TABLES)])
    changes = ["DROP TABLE parts", "ALTER TABLE releases DISABLE TRIGGER ALL", "CREATE ROLE another"]
    assert_denied(urls["custodian"], map(text, changes))
