"""On a real Dask scheduler, with worker processes on loopback."""

import os
import signal
import threading

import polars as pl
import pytest
from distributed import Client, LocalCluster

from tabreg.documents.errors import InputError, UnavailableError
from tabreg.documents.limits import DEFAULT_LIMITS
from tabreg.documents.reading import RowOptions
from tabreg.reread.steps import tabulated
from tabreg.tabulate.cluster import ClusterFiles
from tests.estimate.survey import helpers as survey
from tests.tabulate.helpers import assert_same, count, csv, level_means, parquet, random_rows, spec_of

SPEC = spec_of("f0", "f1", "f2", numerics=[{"name": "x"}])
ROWS = random_rows(0, 3000)


@pytest.fixture(scope="module")
def cluster():
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **settings) as running:
        yield running


def count_files(address, folder, files, spec=SPEC, progress=lambda *_: None):
    paths = [folder / str(at) for at in range(len(files))]
    for path, data in zip(paths, files, strict=True):
        path.write_bytes(data)
    return tabulated(ClusterFiles(address, paths, RowOptions(), progress, piece_bytes=1500), spec, DEFAULT_LIMITS)


def test_a_piece_that_is_cut_inside_quotes_is_not_misread(cluster, tmp_path):
    rows = ROWS[:60].with_columns(note=pl.lit("\nl0,l0,l0,1,1,1,u" * 20))
    summary, report = count_files(cluster.scheduler_address, tmp_path, [csv(rows)])
    assert report.rows_read == 60
    assert_same(summary, count(csv(rows), SPEC)[0])


def test_pieces_agree_on_the_decimal_mark(cluster, tmp_path):
    data = ("g\ty\n" + "a\t1.234\n" * 500 + "b\t2,5\n").encode()
    summary, _ = count_files(cluster.scheduler_address, tmp_path, [data], spec_of("g"))
    assert level_means(summary) == {"a": 1234, "b": 2.5}


def test_a_surveys_second_reading_is_that_of_one_file(cluster, tmp_path):
    spec = survey.spec_of(outcome={"name": "high"}, models=[{"model": "glm", "family": "binomial"}])
    rows = survey.ROWS.select("high", "g", "sex", "x", "w", "stratum", "psu")[:400]
    summary, _ = count_files(cluster.scheduler_address, tmp_path, [csv(rows[:150]), parquet(rows[150:])], spec)
    found, expected = survey.published(summary), survey.published(survey.summarised(spec, rows))
    assert found.models
    assert (found.design, found.models) == (expected.design, expected.models)


def test_a_refusal_names_the_file_and_its_line(cluster, tmp_path):
    with pytest.raises(InputError, match="1: The value on line 302 in the column 'y'"):
        count_files(cluster.scheduler_address, tmp_path, [csv(ROWS[:9]), csv(ROWS[:300]) + b"a,b,c,many,1,1\n"])


def test_a_worker_killed_in_mid_run_changes_nothing(cluster, tmp_path):
    with Client(cluster, set_as_default=False) as client:
        victim = min(client.run(os.getpid).values())
    killed_at = []

    def kill_once(done, total):
        if done == 5:
            os.kill(victim, signal.SIGKILL)
            killed_at.append(done / total)

    files = [csv(ROWS[:2000]), parquet(ROWS[2000:], row_group_size=100)]
    summary, report = count_files(cluster.scheduler_address, tmp_path, files, progress=kill_once)
    assert killed_at[0] < 0.5
    assert report.rows_read == len(ROWS)
    assert_same(summary, count(csv(ROWS), SPEC)[0])


def test_the_dashboards_address_is_refused_at_once(tmp_path):
    with pytest.raises(UnavailableError, match="dashboard"):
        count_files("http://127.0.0.1:1", tmp_path, [csv(ROWS[:9])])


def test_an_address_that_is_no_schedulers_is_a_clear_error(tmp_path):
    before = set(threading.enumerate())
    with pytest.raises(UnavailableError, match="cannot be reached"):
        count_files("nonsense://127.0.0.1", tmp_path, [csv(ROWS[:9])])
    assert "IO loop" not in [thread.name for thread in set(threading.enumerate()) - before]


def test_workers_filter_compute_and_read_partitions_and_brackets(cluster, tmp_path):
    rows = ROWS.with_columns(band=pl.Series(["0-9", "10-19", "20+"]).gather([at // 1000 for at in range(3000)]))
    rows.write_parquet(tmp_path / "set", partition_by="f0", row_group_size=200)
    spec = spec_of(
        {"name": "f0", "groups": {"few": ["l0", "l1"]}},
        outcome={"name": "band", "bracket_labels": True},
        numerics=[{"name": "z", "expression": "x * y"}],
        where="n > 0",
    )
    files = ClusterFiles(cluster.scheduler_address, [tmp_path / "set"], RowOptions(), lambda *_: None, piece_bytes=1500)
    (summary, report), (expected, whole) = tabulated(files, spec, DEFAULT_LIMITS), count(csv(rows), spec)
    assert_same(summary, expected)
    assert (report.rows_filtered, summary.spec.outcome.intervals) == (
        whole.rows_filtered,
        [[0, 10], [10, 20], [20, None]],
    )
