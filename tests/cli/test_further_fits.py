"""Binomial, Poisson and instrumented fits, and another outcome, from the command line."""

import json

import numpy as np
import pytest

import tabreg
from benchmarks.releases import exact, summary_of

RANDOM = np.random.default_rng(4)
OFFER, AREA = RANDOM.integers(2, size=(2, 600))
VISITS = RANDOM.poisson(1 + OFFER)
ROWS = {"offer": OFFER, "area": AREA, "visits": VISITS, "well": (RANDOM.logistic(size=600) < VISITS - 1) * 1}
TABLES = exact(summary_of(ROWS, {"name": "well", "event": "1"}, ["offer", "area"], ["visits"]))


@pytest.mark.parametrize(
    ("words", "function", "options"),
    [
        (["well ~ offer + area"], tabreg.fit_glm, {"terms": ["offer", "area"]}),
        (
            ["visits ~ offer", "--family", "poisson"],
            tabreg.fit_glm,
            {"outcome": "visits", "terms": ["offer"], "family": "poisson"},
        ),
        (
            ["well ~ .", "--endogenous", "visits", "--instrument", "offer"],
            tabreg.fit_linear,
            {"endogenous": ["visits"], "instruments": ["offer"]},
        ),
    ],
)
def test_the_command_gives_the_librarys_fit(run, tmp_path, words, function, options):
    (file := tmp_path / "tables.json").write_text(TABLES.model_dump_json(exclude_none=True))
    printed = json.loads(run("fit", words[0], file, *words[1:], "--format", "json").out)
    expected = function(TABLES, **options).coefficients
    assert [row["estimate"] for row in printed["coefficients"]] == pytest.approx([row.estimate for row in expected])
