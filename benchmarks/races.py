"""tabreg and a peer on the same work. A race whose answers differ raises instead of reporting a time."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import httpx
import numpy as np
import polars as pl

import tabreg
from benchmarks.measure import Timing, time_call, time_process
from benchmarks.workload import CENSUS_ROWS, FORMS, SAMPLE_ROWS, Workload
from tabreg.cli.local_server import LocalServer
from tabreg.documents.dataset import DatasetSpec
from tabreg.tabulate.parts import count_file
from tabreg.tabulate.serial import load_summary

HERE = Path(__file__).parent
_BRACKETS = 10
_SURVEY_ROWS = 1_000_000


@dataclass(frozen=True)
class Setting:
    folder: Path
    repeats: int
    peers_python: str
    shrink: int

    def workload(self, rows: int, **fields: object) -> Workload:
        return Workload(self.folder, max(rows // self.shrink, 30_000), **fields)

    def peer(self, script: str, *arguments: object, repeats: int | None = None) -> Timing:
        return time_process(
            [self.peers_python, HERE / "peers" / script, *arguments], self.folder, repeats or self.repeats
        )

    def tabulate(self, work: Workload, kind: str, repeats: int | None = None) -> Timing:
        """`tabreg tabulate`, with the Summary as its result."""
        output, spec = self.folder / "summary.json", work.spec_file()
        command = [sys.executable, "-m", "tabreg", "tabulate", work.file(kind), "--spec", spec, "--output", output]
        timing = time_process(command, self.folder, repeats or self.repeats)
        summary = load_summary(output.read_bytes(), DatasetSpec(**work.spec()))
        np.testing.assert_equal(summary.total.count[0], work.rows)
        return Timing(timing.seconds, summary, timing.megabytes)


@dataclass(frozen=True)
class Race:
    work: str
    peer: str
    ours: Timing
    theirs: Timing


def parquet(setting: Setting) -> Iterator[Race]:
    yield _beside_duckdb(setting, setting.workload(CENSUS_ROWS))
    for form in FORMS:
        yield _beside_duckdb(setting, setting.workload(CENSUS_ROWS, form=form, uneven=True))


def _beside_duckdb(setting: Setting, work: Workload) -> Race:
    ours = setting.tabulate(work, "parquet")
    theirs, summary = setting.peer("duckdb_tables.py", work.file("parquet"), *work.factors), ours.result
    for *labels, count, mean, _ in json.loads(theirs.result):
        cell = {factor: summary.levels[factor].index(str(label)) for factor, label in enumerate(labels) if label}
        if len(cell) == 2:
            np.testing.assert_equal(summary.crosstabs[tuple(cell)][tuple(cell.values())], count)
        elif cell:
            [(factor, level)] = cell.items()
            np.testing.assert_allclose(summary.origin + summary.by_level[factor].mean[level], mean, rtol=1e-10)
    title = f"{work.rows:,} Parquet rows to a Summary: {work.form}, {'uneven' if work.uneven else 'even'} levels"
    return Race(title, "DuckDB `GROUPING SETS`", ours, theirs)


def fit(setting: Setting) -> Iterator[Race]:
    work = setting.workload(CENSUS_ROWS)
    command = [sys.executable, HERE / "rows_to_fit.py", work.file("parquet"), work.spec_file()]
    ours = time_process(command, setting.folder, setting.repeats)
    theirs = setting.peer("pyfixest_fit.py", work.file("parquet"), *work.factors, repeats=1)
    np.testing.assert_allclose(json.loads(ours.result), json.loads(theirs.result), rtol=1e-5)
    yield Race(f"{work.rows:,} Parquet rows to a fit", "pyfixest, eight factors absorbed", ours, theirs)


def survey(setting: Setting) -> Iterator[Race]:
    work = setting.workload(_SURVEY_ROWS, surveyed=True)
    command = [sys.executable, HERE / "rows_to_fit.py", work.file("csv"), work.spec_file()]
    ours = time_process(command, setting.folder, setting.repeats)
    theirs = time_process(["Rscript", HERE / "peers" / "svyglm.R", work.file("csv")], setting.folder, 1)
    # The design effects are published to two decimals.
    np.testing.assert_allclose(json.loads(ours.result), json.loads(theirs.result), rtol=0.005)
    yield Race(f"{work.rows:,} CSV rows of a survey to a design-based fit", "R `svyglm`", ours, theirs)


def csv(setting: Setting) -> Iterator[Race]:
    work = setting.workload(CENSUS_ROWS)
    ours = setting.tabulate(work, "csv")
    title = f"{work.rows:,} CSV rows ({work.file('csv').stat().st_size / 1e6:,.0f} MB) to a Summary"
    for kind, categories in (("strings", []), ("categories", work.factors)):
        theirs = setting.peer("polars_stream.py", work.file("csv"), *categories)
        np.testing.assert_equal(int(theirs.result), work.rows)
        yield Race(title, f"Polars only streaming the file, as {kind}", ours, theirs)


def linear(setting: Setting) -> Iterator[Race]:
    work = setting.workload(SAMPLE_ROWS)
    theirs = _in_r("lm", work.file("csv"), setting.repeats)
    with _service() as client:
        client.post("/custodian/datasets", json=work.spec())
        client.put("/custodian/datasets/bench/parts/all", content=work.file("csv").read_bytes())
        client.post("/custodian/datasets/bench/releases", json={"name": "bench"})
        release = tabreg.Release.model_validate_json(client.get("/analyst/releases/bench").content)
        ours = time_call(lambda: tabreg.fit_linear(release, coding="reference"), 200)
        request = {"release": "bench", "coding": "reference"}
        served = time_call(lambda: client.post("/analyst/fits/linear", json=request).json(), 200)
    for result in (ours.result.model_dump(), served.result):
        _require_agreement(result, theirs, 1e-9)
    peer = f"R `lm` on {work.rows:,} rows"
    yield Race("Linear fit from the release, in process", peer, ours, theirs)
    yield Race("Linear fit from the release, over HTTP", peer, served, theirs)


def grouped(setting: Setting) -> Iterator[Race]:
    path, table = _bracketed(setting)
    theirs, document = _in_r("survreg", path, 1), tabreg.Tabulation(**table)
    ours = time_call(lambda: tabreg.fit_grouped(document, coding="reference"), setting.repeats)
    with _service() as client:
        request = {"tabulation": table, "coding": "reference"}
        served = time_call(lambda: client.post("/analyst/fits/grouped", json=request).json(), setting.repeats)
    for result in (ours.result.model_dump(), served.result):
        _require_agreement(result, theirs, 1e-6)
    title = f"Grouped normal fit, {len(table['count']):,} cells"
    yield Race(f"{title}, in process", "R `survreg`", ours, theirs)
    yield Race(f"{title}, over HTTP with its JSON", "R `survreg`", served, theirs)


def ordinal(setting: Setting) -> Iterator[Race]:
    path, table = _bracketed(setting)
    theirs, document = _in_r("clm", path, 1), tabreg.Tabulation(**table)
    ours = time_call(lambda: tabreg.fit_ordinal(document, coding="reference"), setting.repeats)
    _require_agreement(ours.result.model_dump(), theirs, 1e-6)
    yield Race(f"Ordered probit, {len(table['count']):,} cells", "R `ordinal::clm`", ours, theirs)


def _bracketed(setting: Setting) -> tuple[Path, dict]:
    """The smaller workload cut at its deciles: as a file for R, and as a tabulation."""
    work = setting.workload(SAMPLE_ROWS)
    cuts = np.quantile(pl.read_csv(work.file("csv"))["y"], np.arange(1, _BRACKETS) / _BRACKETS).round().tolist()
    spec = DatasetSpec(**work.spec(layout="cells", outcome={"name": "y", "brackets": cuts}))
    with work.file("csv").open("rb") as file:
        summary, _ = count_file(file, spec)
    levels = dict(zip(work.factors, summary.levels, strict=True))
    covariates = {
        name: np.take(levels[name], codes).tolist() for name, codes in zip(levels, summary.codes.T, strict=True)
    }
    edges = np.array([None, *cuts, None])
    outcome = {"count": summary.cells.count, "lower": edges[summary.state], "upper": edges[summary.state + 1]}
    outcome = {name: column.tolist() for name, column in outcome.items()}
    path = setting.folder / "brackets.csv"
    pl.DataFrame(covariates | outcome | {"bracket": summary.state}).write_csv(path)
    return path, {"covariates": covariates, "levels": levels} | outcome


def _in_r(model: str, path: Path, repeats: int) -> Timing:
    command = ["Rscript", str(HERE / "peers" / "fits.R"), model, str(path), str(repeats)]
    seconds, *coefficients = map(float, subprocess.check_output(command).split())
    return Timing(seconds, np.array(coefficients))


def _require_agreement(fit: dict, theirs: Timing, tolerance: float) -> None:
    ours = [row["estimate"] for row in fit["coefficients"] if row["level"] not in (None, "level00")]
    np.testing.assert_allclose(ours, theirs.result, atol=tolerance * np.abs(theirs.result).max(), rtol=0)


@contextmanager
def _service() -> Iterator[httpx.Client]:
    with tempfile.TemporaryDirectory() as folder, LocalServer(Path(folder)) as server:
        headers = {"Authorization": f"Bearer {server.new_key('custodian', 'bench')}"}
        hooks = {"response": [httpx.Response.raise_for_status]}
        with httpx.Client(
            base_url=f"{server.url}/v1", headers=headers, event_hooks=hooks, timeout=600, trust_env=False
        ) as client:
            yield client


RACES = {race.__name__: race for race in (parquet, fit, survey, csv, linear, grouped, ordinal)}
