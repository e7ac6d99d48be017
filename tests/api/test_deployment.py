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
from sqlalchemy import exc, make_url, select

from tabreg.cli.local_server import LocalServer
from tabreg.store.database import Database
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


def test_no_secret_has_a_default_and_the_analyst_service_lacks_the_owners():
    secrets = [value for each in SERVICES.values() for name, value in each["environment"].items() if "PASSWORD" in name]
    assert len(secrets) == 5
    assert all(re.fullmatch(r"\$\{\w+:\?.*\}", secret) for secret in secrets)
    assert "OWNER" not in json.dumps(SERVICES["analyst"])


def test_the_compose_set_up_keeps_summaries_from_the_analyst_service(postgres, tmp_path):
    owner_url, password = postgres.new_database(), "it's a $ecret@"
    script = ROOT / "deploy" / "analyst-role.sql"
    postgres.run("psql", "--set=ON_ERROR_STOP=1", "--file", script, owner_url, ANALYST_DB_PASSWORD=password)
    as_owner = {"TABREG_DATABASE_URL": owner_url}
    subprocess.run([sys.executable, "-m", *SERVICES["migrate"]["command"]], env=os.environ | as_owner, check=True)
    role = make_url(SERVICES["analyst"]["environment"]["TABREG_DATABASE_URL"]).username
    analyst_url = make_url(owner_url).set(username=role, password=password)
    as_analyst = {"TABREG_DATABASE_URL": str(analyst_url._replace(password=None)), "PGPASSWORD": password}

    with (
        LocalServer(tmp_path, as_owner, SERVICES["custodian"]["command"][-2:]) as custodian,
        LocalServer(tmp_path, as_analyst, SERVICES["analyst"]["command"][-2:]) as analyst,
        Office(custodian) as office,
        Office(analyst, key=custodian.new_key("analyst", "a university")) as reader,
    ):
        assert ok(reader.fit(release=office.published()))["n"] == 600

    with closing(Database(analyst_url.render_as_string(hide_password=False))) as database:
        private = [table for table in metadata.sorted_tables if table not in PUBLIC_TABLES]
        assert "parts" in [table.name for table in private]
        for statement in [*map(select, private), *(table.delete() for table in PUBLIC_TABLES)]:
            with pytest.raises(exc.ProgrammingError, match="permission denied"), database.writing() as connection:
                connection.execute(statement)
