"""Random datasets, each with a second that differs by 1 to 9 records in one level. A test and a benchmark use them."""

import io
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from tabreg.disclosure.candidate import Candidate
from tabreg.disclosure.differencing.between import compare
from tabreg.disclosure.differencing.footprint import DigestKey, Footprint
from tabreg.disclosure.differencing.recording import footprint_of
from tabreg.disclosure.view import requested_view
from tabreg.documents.dataset import DatasetSpec
from tabreg.documents.policy import Policy
from tabreg.documents.release import Finding, ReleaseOptions
from tabreg.tabulate.parts import count_file

Rows = dict[str, np.ndarray]
Json = dict[str, Any]

OUTCOMES = ["continuous", "whole numbers", "five-point", "0 or 1", "brackets", "event", "categories"]
CHANGES = ["added", "removed", "outcome", "covariate", "factor", "swapped", "mixed"]
KEY = DigestKey(bytes(32))
POLICY = Policy()


@dataclass(frozen=True)
class Published:
    rows: Rows
    spec: Json
    options: Json
    has_sketch: bool = True  # a very large level has none, nor has a Summary of tabreg 0.1.0

    def footprint(self) -> Footprint:
        file = io.BytesIO(pl.DataFrame(self.rows).write_csv().encode())
        summary = count_file(file, DatasetSpec(name="data", **self.spec))[0]
        summary = summary if self.has_sketch else replace(summary, sketch=None)
        options = ReleaseOptions(**self.options)
        candidate = Candidate(summary, requested_view(summary, options), options.protection)
        return footprint_of(candidate, KEY, POLICY.threshold)


def refusals(first: Footprint, second: Footprint, spec: Json) -> list[Finding]:
    """By the check between datasets alone, so that no other rule can take the credit."""
    findings = compare(first, second, DatasetSpec(name="data", **spec), POLICY, KEY).findings
    return [finding for finding in findings if finding.blocking]


def people(random: np.random.Generator, n: int, outcome: str) -> Rows:
    wage = random.lognormal(10, 0.4, n).round(2)
    values = {
        "whole numbers": random.normal(50, 10, n).round().clip(1),
        "five-point": random.integers(1, 6, n),
        "0 or 1": 1 * (random.random(n) < 0.4),
        "event": random.choice(["no", "yes"], n),
        "categories": random.choice(["low", "mid", "top"], n),
    }
    return {
        "sex": random.choice(["f", "m"], n),
        "job": random.choice(["clerk", "judge", "nurse"], n, p=[0.5, 0.2, 0.3]),
        "region": random.choice(list("ABCDEFGH"), n),
        "age": random.integers(18, 66, n),
        "height": random.normal(170, 8, n).round(3),
        "weight": random.uniform(50, 150, n).round(2),
        "y": values.get(outcome, wage),
    }


def spec_of(outcome: str, factors: list[str], numerics: list[str], layout: str = "pairwise") -> Json:
    kinds: dict[str, Json] = {
        "brackets": {"brackets": [18_000, 27_000]},
        "event": {"event": "yes"},
        "categories": {"categories": ["low", "mid", "top"]},
    }
    return {
        "layout": layout,
        "outcome": {"name": "y"} | kinds.get(outcome, {}),
        "factors": [{"name": name} for name in factors],
        "numerics": [{"name": name} for name in numerics],
    }


def near_copy(seed: int, outcome: str, change: str) -> tuple[Published, Published]:
    """The records change among the judges. The others stay as they were, or change as much as they like."""
    random = np.random.default_rng([seed, OUTCOMES.index(outcome), CHANGES.index(change)])
    rows = people(random, int(random.choice([300, 1200])), outcome)
    factors = ["job", "sex", "region"][: random.integers(2 if change == "factor" else 1, 4)]
    numerics = ["age", "height"][: random.integers(change in ("covariate", "swapped"), 3)]
    layout = "pairwise" if numerics or random.random() < 0.5 else "cells"
    spec = spec_of(outcome, factors, numerics, layout)
    if random.random() < 0.15:
        spec["design"] = {"weight": "weight"}
    mode = {"protection": {"mode": "rounded"}} if random.random() < 0.3 else {}
    first = Published(rows, spec, mode, has_sketch=random.random() < 0.8)
    changed = _changed(random, rows, outcome, change, [*factors[1:], *numerics])
    # Within one level, a swap moves only the sums of products, and those are of everyone.
    if change != "swapped":
        changed = _others_changed(random, changed, outcome)
    second = _disguised(random, replace(first, rows=changed), outcome)
    return (first, second) if random.random() < 0.5 else (second, first)


def _taken(rows: Rows, chosen: np.ndarray) -> Rows:
    return {name: values[chosen] for name, values in rows.items()}


def _joined(rows: Rows, more: Rows) -> Rows:
    return {name: np.concatenate([values, more[name]]) for name, values in rows.items()}


def _changed(random: np.random.Generator, rows: Rows, outcome: str, change: str, covariates: list[str]) -> Rows:
    rows = {name: values.copy() for name, values in rows.items()}
    records = int(random.choice([1, random.integers(1, 10), 9]))
    judges = random.permutation(np.flatnonzero(rows["job"] == "judge"))
    chosen, fresh = judges[:records], people(random, records, outcome) | {"job": np.full(records, "judge")}
    if change == "added":
        if outcome in ("continuous", "whole numbers"):
            fresh["y"] = fresh["y"] * random.choice([1, 30])
        return _joined(rows, fresh)
    if change == "mixed" and records > 1:
        gone = int(random.integers(1, records))
        return _joined(_taken(rows, np.delete(np.arange(len(rows["y"])), chosen[:gone])), fresh)
    if change in ("removed", "mixed"):
        return _taken(rows, np.delete(np.arange(len(rows["y"])), chosen))
    if change == "outcome":
        _change_outcomes(random, rows["y"], judges, records, outcome)
    elif change == "covariate":
        name = random.choice([each for each in covariates if each in ("age", "height")])
        rows[name][chosen] += random.choice([1, 9, 200])
    elif change == "factor":
        rows["sex"][judges[rows["sex"][judges] == "f"][:records]] = "m"
    else:
        pair = judges[[np.argmin(rows["y"][judges]), np.argmax(rows["y"][judges])]]
        rows["age"][pair] = rows["age"][pair] + [3, -3]
    return rows


def _change_outcomes(
    random: np.random.Generator, y: np.ndarray, judges: np.ndarray, records: int, outcome: str
) -> None:
    """All one way, so that the changes cannot cancel."""
    ranked = judges[np.argsort(y[judges])]
    if outcome == "continuous":
        y[judges[:records]] += random.choice([0.01, 500, 1e6])
    else:
        y[ranked[:records]] = y[ranked[-1]]


def _others_changed(random: np.random.Generator, rows: Rows, outcome: str) -> Rows:
    is_judge, how = rows["job"] == "judge", random.integers(3)
    if how == 1:
        return _taken(rows, is_judge | (random.random(len(is_judge)) < 0.6))
    if how == 2:
        fresh = people(random, len(is_judge), outcome)
        return _joined(_taken(rows, is_judge), _taken(fresh, fresh["job"] != "judge"))
    return rows


def _disguised(random: np.random.Generator, release: Published, outcome: str) -> Published:
    """Every disguise keeps each variable's source. Those that change a scale leave only the sketches to compare."""
    spec, options = dict(release.spec), dict(release.options)
    rows = _taken(release.rows, random.permutation(len(release.rows["y"])))
    is_number = outcome not in ("event", "categories")
    if random.random() < 0.3:
        for field in ("factors", "numerics"):
            spec[field] = [{"name": f"my {each['name']}", "column": each["name"]} for each in spec[field][::-1]]
        spec["outcome"] = spec["outcome"] | {"name": "income", "column": "y"}
    elif random.random() < 0.3:
        options["merges"] = {"job": {"others": ["clerk", "nurse"]}}
    if not spec["numerics"] and random.random() < 0.3:
        spec["layout"] = "cells" if spec["layout"] == "pairwise" else "pairwise"
    forms: list[Json] = []
    if is_number and release.has_sketch:
        forms = [{"expression": "y / 1000"}, {"brackets": [0.5, 3.5, 50.5, 22_000]}]
        forms += [] if outcome == "0 or 1" else [{"transform": "log"}, {"bounds": [2, 30_000]}]
    if forms and random.random() < 0.3:
        form = forms[random.integers(len(forms))]
        spec["outcome"] = {"name": "income"} | ({} if "expression" in form else {"column": "y"}) | form
    elif is_number and outcome != "brackets" and spec["layout"] == "pairwise" and random.random() < 0.3:
        spec["numerics"] = [*spec["numerics"], {"name": "pay", "column": "y"}]
        spec["outcome"] = {"name": "other"}
        rows["other"] = random.normal(size=len(rows["y"]))
    elif outcome in ("five-point", "0 or 1", "event") and not spec["numerics"] and random.random() < 0.3:
        spec["factors"] = [*spec["factors"], {"name": "answer", "column": "y"}]
        spec["outcome"] = {"name": "other"}
        rows["other"] = random.normal(size=len(rows["y"]))
    return Published(rows, spec, options, release.has_sketch)


def gets_through(seed: int, outcome: str, change: str) -> bool:
    first, second = near_copy(seed, outcome, change)
    stored = Footprint.model_validate_json(first.footprint().model_dump_json())
    return not refusals(stored, second.footprint(), second.spec)
