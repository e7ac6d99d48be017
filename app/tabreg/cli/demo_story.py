"""The demo: rows to a release to a fit, on a real server, each result beside an independent one."""

import signal
import sys
import tempfile
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import httpx
import numpy as np
import polars as pl
from rich import box
from rich.console import Console
from rich.table import Table

from tabreg.cli.local_server import LocalServer
from tabreg.documents.errors import UnavailableError
from tabreg.examples import census_1971

_PEOPLE = 50_000
_EFFECTS = {
    "sex": {"female": 0.0, "male": 0.12},
    "education": {"school": 0.0, "college": 0.25, "university": 0.5},
    "region": {"east": 0.0, "north": -0.08, "south": 0.05, "west": 0.15},
}
_INTERCEPT, _PER_YEAR, _SIGMA = 10.0, 0.012, 0.45
_BRACKETS = [20_000, 30_000, 40_000, 50_000, 70_000]
_FACTORS = [{"name": name, "levels": list(levels)} for name, levels in _EFFECTS.items()]

console = Console(markup=False, highlight=False)


def tell(keep: bool) -> None:
    # Unwinding on SIGTERM stops the server and removes its folder.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    with tempfile.TemporaryDirectory(prefix="tabreg-demo-") as folder, LocalServer(Path(folder)) as server:
        key = server.new_key("custodian", "demo")
        headers = {"Authorization": f"Bearer {key}"}
        with httpx.Client(base_url=f"{server.url}/v1", headers=headers, timeout=120, trust_env=False) as client:
            _exact_regression(client)
            _census(client)
            _bracketed_income(client)
        if keep:
            print(f"\nStill serving at {server.url} (Ctrl-C ends it). A custodian's key:\n{key}", flush=True)
            with suppress(KeyboardInterrupt):
                server.process.wait()


def _exact_regression(client: httpx.Client) -> None:
    people = _people(seed=1)
    spec = {
        "name": "earnings",
        "outcome": {"name": "log_income", "column": "income", "transform": "log"},
        "factors": _FACTORS,
        "numerics": [{"name": "experience"}],
    }
    _publish(client, spec, people)
    fit = _call(client, "POST", "/analyst/fits/linear", json={"release": "earnings", "coding": "reference"})
    on_rows = _least_squares(people)
    pairs = [(row, on_rows[_label(row)]) for row in fit["coefficients"] if _label(row) in on_rows]
    _show(
        f"1. A custodian uploads {_PEOPLE:,} generated people and publishes counts and means. An analyst fits them.",
        ["log income", "release", "rows", "s.e., release", "s.e., rows"],
        ([_label(row), *(f"{x:.8f}" for x in (row["estimate"], b, row["std_error"], se))] for row, (b, se) in pairs),
    )
    console.print(f"Largest difference between estimates: {max(abs(row['estimate'] - b) for row, (b, _) in pairs):.1e}")


def _census(client: httpx.Client) -> None:
    tables = census_1971.TABLES.model_dump(mode="json")
    fit = _call(client, "POST", "/analyst/fits/linear", json={"tables": tables})
    lines = []
    for row in fit["coefficients"]:
        if printed := census_1971.TABLE_4.get((row["term"], row["level"])):
            figures = (row["estimate"], printed[0], abs(row["statistic"]), abs(printed[1]))
            lines.append([_label(row), *(f"{figure:,.2f}" for figure in figures)])
    _show(
        "2. The 1971 Canadian census (11,572,800 people), beside Table 4 of Boulet and Robillard (1977).",
        ["income, $", "tabreg", "paper", "|t|, tabreg", "|t|, paper"],
        lines,
    )
    console.print(census_1971.CAVEAT)


def _bracketed_income(client: httpx.Client) -> None:
    spec = {"name": "brackets", "outcome": {"name": "income", "brackets": _BRACKETS}, "factors": _FACTORS}
    people = _people(seed=2)
    _publish(client, spec, people)
    request = {"release": "brackets", "form": "log_linear", "coding": "reference"}
    fit = _call(client, "POST", "/analyst/fits/grouped", json=request)
    on_rows = _least_squares(people.drop("experience"))
    _show(
        f"3. Another sample, with income in {len(_BRACKETS) + 1} brackets, published as two-way tables. A lognormal "
        "fit of those stands beside that of the exact incomes.",
        ["log income", "brackets", "s.e.", "exact incomes"],
        (
            [_label(row), *(f"{x:.4f}" for x in (row["estimate"], row["std_error"], on_rows[_label(row)][0]))]
            for row in fit["coefficients"]
            if _label(row) in on_rows
        ),
    )


def _people(seed: int) -> pl.DataFrame:
    random = np.random.default_rng(seed)
    experience = random.integers(0, 41, _PEOPLE)
    log_income = _INTERCEPT + _PER_YEAR * experience + random.normal(0, _SIGMA, _PEOPLE)
    columns = {}
    for name, effects in _EFFECTS.items():
        codes = random.integers(0, len(effects), _PEOPLE)
        columns[name] = np.array(list(effects))[codes]
        log_income += np.array(list(effects.values()))[codes]
    return pl.DataFrame(columns | {"experience": experience, "income": np.exp(log_income).round(2)})


def _least_squares(people: pl.DataFrame) -> dict[str, tuple[float, float]]:
    """Estimates and standard errors straight from the rows, with none of tabreg's code."""
    columns = {"(Intercept)": np.ones(len(people))}
    for name, effects in _EFFECTS.items():
        columns |= {f"{name}: {level}": (people[name] == level).to_numpy() for level in list(effects)[1:]}
    if "experience" in people:
        columns["experience"] = people["experience"].to_numpy()
    x, y = np.column_stack(list(columns.values())), np.log(people["income"].to_numpy())
    estimates, residual, *_ = np.linalg.lstsq(x, y, rcond=None)
    errors = np.sqrt(np.diag(np.linalg.inv(x.T @ x)) * residual / (len(y) - len(columns)))
    return dict(zip(columns, zip(estimates, errors, strict=True), strict=True))


def _publish(client: httpx.Client, spec: dict[str, Any], people: pl.DataFrame) -> None:
    dataset = f"/custodian/datasets/{spec['name']}"
    _call(client, "POST", "/custodian/datasets", json=spec)
    _call(client, "PUT", f"{dataset}/parts/all", content=people.write_csv())
    _call(client, "POST", f"{dataset}/releases", json={"name": spec["name"]})


def _call(client: httpx.Client, method: str, path: str, **body: Any) -> Any:
    answer = client.request(method, path, **body)
    if not answer.is_success:
        raise UnavailableError("server_failed", f"{method} {path} was refused: {answer.json()['detail']}")
    return answer.json()


def _label(row: dict[str, Any]) -> str:
    return str(row["term"]) if row["level"] is None else f"{row['term']}: {row['level']}"


def _show(title: str, headings: Sequence[str], lines: Iterable[Sequence[str]]) -> None:
    table = Table(headings[0], box=box.SIMPLE_HEAD, collapse_padding=True, pad_edge=False)
    for heading in headings[1:]:
        table.add_column(heading, justify="right")
    for line in lines:
        table.add_row(*line)
    console.print(f"\n{title}", style="bold")
    console.print(table)
