"""An event, categories and brackets, in both layouts and every mode."""

import io

import numpy as np
import pandas as pd
import pytest

from tabreg.client.offline import read_table
from tabreg.disclosure.protection.private.queries import measure, queries
from tabreg.documents.errors import InputError
from tabreg.documents.release import Release
from tabreg.read.tidy.writing import release_csv
from tests.disclosure.helpers import ROUNDED, blocked_by, checked, published, sample, summarise

LABELS = ["0-44", "45-54", "55+"]
OUTCOMES = {
    "event": {"name": "band", "event": "55+"},
    "categories": {"name": "band", "categories": LABELS},
    "labels": {"name": "band", "bracket_labels": {"55+": [55, None], "0-44": [0, 45], "45-54": [45, 55]}},
    "brackets": {"brackets": [45, 55]},
}
LOWER = {"categories": None, "labels": [0, 45, 55], "brackets": [None, 45, 55]}
FACTORS = [{"name": "a", "levels": ["a0", "a1"]}, {"name": "b", "levels": ["b0", "b1", "b2"]}]
# Each mode, and how far it moves a count of about a hundred.
MODES = [({"mode": "exact"}, 0), (ROUNDED, 4), ({"mode": "private", "epsilon": 9}, 12)]
ROWS = sample(0, 1500).assign(x=np.random.default_rng(1).uniform(0, 10, 1500))
ROWS["band"] = np.array(LABELS)[np.searchsorted([45, 55], ROWS.y, "right")]


@pytest.mark.parametrize(("protection", "slack"), MODES)
@pytest.mark.parametrize("numerics", [[], [{"name": "x", "bounds": [0, 10]}]])
@pytest.mark.parametrize("kind", LOWER)
def test_pairwise_tables_cross_the_outcome_with_each_factor(kind, numerics, protection, slack):
    tables = published(summarise(ROWS, FACTORS, numerics, OUTCOMES[kind]), protection=protection).content
    outcome = tables.factors[-1]
    assert (tables.outcome, outcome.is_outcome, outcome.lower, outcome.means) == (None, True, LOWER[kind], None)
    crossed = next(each for each in tables.crosstabs if (each.rows, each.columns) == ("b", outcome.name))
    np.testing.assert_allclose(crossed.counts, pd.crosstab(ROWS.b, ROWS.band), atol=slack)
    for numeric in tables.numerics:
        means = numeric.mean + np.array(numeric.level_deviations[outcome.name])
        np.testing.assert_allclose(means, ROWS.groupby("band").x.mean(), atol=slack / 20 + 1e-9)
        assert numeric.covariances == [pytest.approx(ROWS.x.var(), abs=slack / 20 + 1e-9)]
    text = release_csv(Release.model_construct(name="r", tables=tables))
    assert read_table(io.BytesIO(text.encode())).tables == tables


@pytest.mark.parametrize(("protection", "slack"), MODES)
@pytest.mark.parametrize("kind", LOWER)
def test_cells_have_a_row_for_each_state(kind, protection, slack):
    cells = published(summarise(ROWS, FACTORS, [], OUTCOMES[kind], layout="cells"), protection=protection).content
    np.testing.assert_allclose(cells.count, ROWS.groupby(["a", "b", "band"]).size(), atol=slack)
    assert (cells.category or cells.lower) == (LOWER[kind] or LABELS) * 6


@pytest.mark.parametrize(("protection", "slack"), MODES)
@pytest.mark.parametrize("layout", ["pairwise", "cells"])
def test_an_events_mean_is_its_share(layout, protection, slack):
    content = published(
        summarise(ROWS, FACTORS[1:], [], OUTCOMES["event"], layout=layout), protection=protection
    ).content
    means = content.mean if layout == "cells" else content.factors[0].means
    np.testing.assert_allclose(means, (ROWS.band == "55+").groupby(ROWS.b).mean(), atol=slack / 400 + 1e-12)


@pytest.mark.parametrize("kind", OUTCOMES)
def test_a_few_people_in_a_state_of_one_level_are_refused(kind):
    rare = (ROWS.b == "b0") & (ROWS.band == "55+")
    assert blocked_by(summarise(ROWS[~rare | (rare.cumsum() <= 2)], FACTORS, [], OUTCOMES[kind])) & {
        "threshold",
        "dominance",
    }


def test_an_expression_that_bears_its_columns_name_is_pointed_out():
    [caveat] = published(summarise(ROWS, FACTORS, [{"name": "x", "expression": "ln(x + 1)"}])).content.caveats
    assert (caveat.code, "'x' is computed" in caveat.message) == ("transformed", True)


def test_a_level_that_is_all_in_one_category_is_reported():
    summary = summarise(ROWS[(ROWS.b != "b0") | (ROWS.band == "55+")], FACTORS, [], OUTCOMES["categories"])
    assert [each.levels for each in checked(summary).findings if each.rule == "group_disclosure"] == [["b0"]]


def test_labels_that_were_found_cannot_be_published_privately():
    summary = summarise(ROWS, FACTORS, [], {"name": "band", "bracket_labels": True})
    assert published(summary).content.factors[-1].upper == [45, 55, None]
    with pytest.raises(InputError, match="each label's bounds"):
        published(summary, protection=MODES[2][0])


@pytest.mark.parametrize("numerics", [[], [{"name": "x", "bounds": [0, 10]}]])
@pytest.mark.parametrize("kind", OUTCOMES)
def test_one_person_moves_no_private_query_past_its_sensitivity(kind, numerics):
    rows = ROWS[:20].assign(x=[*ROWS.x[:19], 10])
    with_one, without = (summarise(each, FACTORS, numerics, OUTCOMES[kind]) for each in (rows, rows[:-1]))
    planned, first, second = queries(with_one.spec), measure(with_one), measure(without)
    assert planned.keys() == first.keys()
    assert all(np.linalg.norm(first[name] - second[name]) <= query.sensitivity for name, query in planned.items())
