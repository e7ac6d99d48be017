"""A release states how far fits from its two-way tables are from those on the rows."""

import numpy as np
import pandas as pd
import pytest

import tabreg
from tests.estimate.likelihood.helpers import codes, column
from tests.helpers import unique

OUTCOMES = {
    "grouped": {"name": "y", "brackets": [2, 2.5]},
    "ordinal": {"name": "grade", "categories": ["low", "mid", "high"]},
    "glm": {"name": "grade", "event": "high"},
}


def rows(agreement):
    """c agrees with "a differs from b" in this share of the cases, which no two-way table shows."""
    random = np.random.default_rng(3)
    a, b = random.integers(2, size=(2, 8000))
    c = (a ^ b) ^ (random.random(8000) > agreement)
    y = a + b + c + random.normal(size=8000)
    return pd.DataFrame(
        {"a": a, "b": b, "c": c, "y": y, "grade": np.array(["low", "mid", "high"])[np.digitize(y, [2, 2.5])]}
    )


def uploaded(client, model, *parts, **more):
    factors = [{"name": name, "levels": [0, 1]} for name in "abc"]
    name = client.declare({"name": unique(), "outcome": OUTCOMES[model], "factors": factors, **more}).name
    for at, part in enumerate(parts):
        client.upload(name, f"part-{at}", part.to_csv(index=False).encode())
    return name


@pytest.mark.parametrize("model", OUTCOMES)
@pytest.mark.parametrize("agreement", [0.5, 0.95])
def test_the_stated_gap_bounds_the_true_one(client, model, agreement):
    name = uploaded(client, model, rows(agreement))
    is_advised = any("declare it" in each.message for each in client.check(name).findings)
    ours = tabreg.fit("~ c + b + a", client.publish(name, name), coding="reference")
    spec = {
        "name": "rows",
        "layout": "cells",
        "outcome": OUTCOMES[model],
        "factors": [{"name": each} for each in "abc"],
    }
    right = tabreg.fit("~ c + b + a", tabreg.tabulate(rows(agreement), spec), coding="reference")
    slopes = [row.level is not None for row in right.coefficients]
    gap = (np.abs(column(ours) - column(right)) / column(right, "std_error"))[: len(slopes)][slopes].max()
    assert gap <= ours.reconstruction.measured_gap <= max(2 * gap, 0.25)
    assert is_advised == ("doubtful_reconstruction" in codes(ours)) == (agreement > 0.9)


def test_it_is_stated_only_for_what_was_measured(client):
    frame = rows(0.5)
    name = uploaded(client, "glm", frame)
    release = client.publish(name, name)
    assert tabreg.fit("~ a + b", release).reconstruction.measured_gap is None
    assert tabreg.fit("~ .", release, link="cloglog").reconstruction.measured_gap is None
    assert client.publish(name, unique(), factors=["a", "b"]).tables.gaps is None
    name = uploaded(client, "glm", frame[:3000], frame[3000:], population=unique())
    assert client.publish(name, name).tables.gaps is None
    name = uploaded(client, "glm", frame, budget={"epsilon": 1}, population=unique())
    assert client.publish(name, name, protection={"mode": "private", "epsilon": 1}).tables.gaps is None
