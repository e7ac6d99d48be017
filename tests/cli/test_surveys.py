"""A survey in several files keeps its design's errors and its declared models."""

import json
from pathlib import Path

import polars as pl
import pytest

import tabreg
from tabreg.cli.local_server import LocalServer
from tabreg.documents.errors import InputError
from tabreg.tabulate.serial import load_summary
from tests.estimate.survey.helpers import ROWS, published, release_of, spec_of
from tests.helpers import unique

LOGIT = {"outcome": {"name": "high"}, "models": [{"model": "glm", "family": "binomial"}]}
RARE = ROWS.with_columns(g=pl.when(pl.col("row") < 4).then(pl.lit("rare")).otherwise("g"))
MERGES = {"merges": {"g": {"c": ["c", "rare"]}}}


def write_files(rows):
    rows[:500].write_csv("a.csv")
    rows[500:].write_csv("b.csv")
    Path("spec.json").write_text(spec_of(name=unique(), **LOGIT).model_dump_json())


@pytest.mark.usefixtures("online")
def test_submit_counts_the_files_together_and_again_for_its_merges(run, client):
    write_files(RARE)
    name = unique()
    for _ in range(2):
        done = run("submit", "a.csv", "b.csv", "--spec", "spec.json", "--accept-merges", "--publish", name)
        assert done.code == 0, done.err
    tables = client.release(name).tables
    assert (len(tables.factors[0].levels), tables.design.df, len(tables.design.effects.columns)) == (3, 27, 4)
    assert client.fit_glm(name, family="binomial").covariance == "design"


@pytest.mark.usefixtures("online")
@pytest.mark.parametrize("fields", [LOGIT, {"layout": "cells", "numerics": []}])
def test_a_frames_design_reaches_the_release_and_its_csv(run, client, fields):
    name = unique()
    client.declare(spec_of(name=name, **fields))
    client.upload(name, "all", ROWS)
    release = client.publish(name, name)
    assert run("releases", name, "--output", "release.csv").code == 0
    from_csv = tabreg.fit_linear(tabreg.read_table("release.csv"))
    assert (from_csv.df_inference, from_csv.coefficients) == (27, tabreg.fit_linear(release).coefficients)


def test_an_operator_can_forbid_declared_models(tmp_path):
    with LocalServer(tmp_path, {"TABREG_ALLOW_MODELS": "false"}) as server:
        key = server.new_key("custodian", "office")
        with tabreg.Client(server.url, key) as own, pytest.raises(InputError, match="TABREG_ALLOW_MODELS"):
            own.declare(spec_of(**LOGIT))


def test_tabulate_reads_all_the_files_again_for_a_releases_options(run):
    write_files(RARE)
    Path("options.json").write_text(json.dumps(MERGES))
    done = run("tabulate", "a.csv", "b.csv", "--spec", "spec.json", "--options", "options.json", "--output", "out.json")
    assert done.code == 0, done.err
    spec = spec_of(**json.loads(Path("spec.json").read_text()))
    found = published(load_summary(Path("out.json").read_bytes(), spec), **MERGES)
    expected = release_of(rows=RARE.with_columns(pl.col("g").replace("rare", "c")), **LOGIT)
    assert (found.design, found.models) == (expected.design, expected.models)
