"""Writes this version's stored formats into a new folder: python -m tests.stored.write FOLDER"""

import json
import re
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from benchmarks.postgres import Cluster, programs_folder
from tabreg.cli.local_server import LocalServer
from tabreg.store.database import Database
from tests.api.helpers import FACTORS, Office, csv, ok, people

OWNER = "office"
INCOME = {"name": "income"}
SPECS = {
    "pairwise": {"outcome": INCOME, "numerics": [{"name": "age"}]},
    "cells": {"outcome": INCOME, "layout": "cells"},
    "brackets": {"outcome": INCOME | {"brackets": [40]}, "layout": "cells"},
    "limits": {"outcome": INCOME | {"limits": {"lower": 39}}, "layout": "cells"},
    "rounded": {"outcome": INCOME},
    "private": {"outcome": INCOME | {"bounds": [10, 70]}, "budget": {"epsilon": 8}},
    "survey": {"outcome": INCOME, "design": {"weight": "age"}, "models": [{"model": "linear", "terms": ["sex"]}]},
    "labels": {"outcome": {"name": "income", "expression": "income > 39", "event": "true"}},
    "two-way": {"outcome": INCOME | {"brackets": [37, 42]}, "where": "age >= 20"},
}
PROTECTIONS = {"rounded": {"mode": "rounded"}, "private": {"mode": "private", "epsilon": 8}}


def fill(database_url, scratch):
    """Publishes each kind of release, and leaves one dataset unpublished and one release withdrawn."""
    with LocalServer(scratch, {"TABREG_DATABASE_URL": database_url}) as server, Office(server, OWNER) as office:
        releases = {}
        for seed, (name, spec) in enumerate(SPECS.items()):
            office.loaded(people(seed=seed).round(2), name=name, population=name, **spec)
            releases[name] = ok(office.publish(name, protection=PROTECTIONS.get(name, {"mode": "exact"})))
        ok(office.publish("pairwise", name="withdrawn", factors=["sex"], analysts=["a university"]))
        ok(office.http.delete("/v1/custodian/releases/withdrawn"))
        office.loaded(people(seed=0).round(2), name="unpublished", population="pairwise", **SPECS["cells"])
        return releases, office.http.get("/v1/analyst/releases/pairwise", headers={"Accept": "text/csv"}).content


def main(folder):
    folder.mkdir()
    (folder / "rows.csv").write_bytes(csv(people(seed=0).round(2)))
    with tempfile.TemporaryDirectory() as name, Cluster(programs_folder()) as cluster:
        scratch = Path(name)
        releases, as_csv = fill(f"sqlite:///{scratch}/tabreg.db", scratch)
        with closing(Database(f"sqlite:///{scratch}/tabreg.db")) as database:
            database.back_up(folder / "sqlite.db")
        (folder / "releases.json").write_text(json.dumps(releases) + "\n")
        (folder / "release.csv").write_bytes(as_csv)
        fill(url := cluster.new_database(), scratch)
        dump = cluster.run("pg_dump", "--no-owner", url)
        # Older versions of psql do not know these two commands.
        (folder / "postgresql.sql").write_text(re.sub(r"(?m)^\\(un)?restrict .*\n", "", dump))
    for layout in ("pairwise", "cells"):
        (folder / f"spec-{layout}.json").write_text(json.dumps({"name": layout, "factors": FACTORS, **SPECS[layout]}))
        command = ["tabulate", "rows.csv", "--spec", f"spec-{layout}.json", "--output", f"summary-{layout}.json"]
        subprocess.run([sys.executable, "-m", "tabreg", *command], cwd=folder, check=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]).absolute())
