"""Weights, design effects and declared models under the disclosure rules."""

import numpy as np
import polars as pl
import pytest

import tabreg
from tabreg.disclosure.control import History, check
from tabreg.documents.errors import InputError
from tabreg.documents.policy import Policy
from tabreg.documents.release import ReleaseOptions
from tabreg.tabulate.merge import merge
from tests.disclosure.helpers import SECRET, footprint
from tests.estimate.survey.helpers import (
    DESIGN,
    ROWS,
    checked,
    codes,
    figures,
    published,
    release_of,
    spec_of,
    summarised,
)

ROUNDED = {"protection": {"mode": "rounded"}}
LAYOUTS = [{}, {"layout": "cells", "numerics": []}]
LOGIT = {"outcome": {"name": "high"}, "models": [{"model": "glm", "family": "binomial"}]}


def edited(column, value, rows=ROWS):
    return rows.with_columns(pl.when(pl.col("row") == 7).then(value).otherwise(column).alias(column))


def blocking(result):
    return {each.rule for each in result.findings if each.blocking}


def test_with_no_design_or_models_a_release_has_nothing_new():
    text = release_of(None).model_dump_json(exclude_none=True)
    assert [word for word in ("design", "models", "respondents") if word in text] == []


def test_nothing_is_published_by_stratum_psu_or_replicate():
    design = release_of().design
    assert np.shape(design.effects.matrix) == (5, 5)
    np.testing.assert_array_equal(np.round(design.effects.matrix, 2), design.effects.matrix)


@pytest.mark.parametrize("fields", LAYOUTS)
def test_thresholds_count_respondents_and_dominance_counts_weights(fields):
    rare = ROWS.with_columns(g=pl.when(pl.col("row") < 4).then(pl.lit("rare")).otherwise("g"))
    assert "threshold" in blocking(checked(summarised(spec_of(**fields), rare)))
    assert checked(summarised(spec_of(**fields), ROWS.with_columns(w=pl.col("w") / 1e6))).publishable
    assert "dominance" in blocking(checked(summarised(spec_of(**fields), edited("w", 1e8))))


@pytest.mark.parametrize(("heaviest", "is_rounded_away"), [(60, True), (2000, False)])
def test_a_few_events_of_unequal_weight_need_a_rounding_that_is_coarser_than_they_are(heaviest, is_rounded_away):
    is_c = pl.col("g") == "c"
    place = is_c.cum_sum()
    rows = ROWS.with_columns(
        high=pl.when(is_c).then((place <= 3).cast(int)).otherwise("high"),
        w=pl.when(is_c & (place <= 3)).then(pl.when(place == 1).then(heaviest).otherwise(1)).otherwise("w"),
    )
    summary = summarised(spec_of(outcome={"name": "high"}), rows)
    assert "dominance" in blocking(checked(summary))
    assert checked(summary, **ROUNDED).publishable == is_rounded_away


def test_a_rounded_total_tells_nothing_of_a_small_cell_beyond_its_rounded_count():
    kept = ROWS.filter((pl.col("g") != "c") | (pl.col("sex") != "m") | (pl.col("row") < 25))
    alone = kept.filter(g="c", sex="m")
    assert 0 < len(alone) < 5
    heavier = kept.with_columns(w=pl.when(g="c", sex="m").then(pl.col("w") * 1.02).otherwise("w"))
    summaries = [summarised(spec_of(), rows) for rows in (kept, heavier)]
    seen = set()
    for secret in range(12):
        for summary in summaries:
            table = published(summary, bytes([secret]), **ROUNDED).crosstabs[0]
            seen.add((table.respondents[2][1], round(table.counts[2][1], 6)))
    assert sorted(respondents for respondents, _ in seen) == [0, 5]


@pytest.mark.parametrize("fields", LAYOUTS)
def test_a_rounded_release_of_a_survey_fits_nearly_as_the_exact_one(fields):
    summary = summarised(spec_of(**fields))
    exact = tabreg.fit_linear(published(summary))
    for secret in range(10):
        fit = tabreg.fit_linear(published(summary, bytes([secret]), **ROUNDED))
        assert np.abs((figures(fit, "estimate") - figures(exact, "estimate")) / figures(fit)).max() < 1
        np.testing.assert_allclose(figures(fit), figures(exact), rtol=0.2)


def test_a_rounded_release_cuts_a_logit_so_that_it_does_not_give_the_counts_back():
    """A logit's fitted probabilities add up to the events, so exact estimates would undo the rounding."""
    spec = spec_of(None, **LOGIT, factors=[{"name": "sex"}], numerics=[])
    rows = [edited("high", value) for value in (0, 1)]
    exact, rounded = ([published(summarised(spec, each), **how).models[0] for each in rows] for how in ({}, ROUNDED))
    assert exact[0].estimates != exact[1].estimates
    assert min(rounded[0].precision) > 5 / np.sqrt(len(ROWS))
    assert rounded[0].information != exact[0].information


@pytest.mark.parametrize("fields", LAYOUTS)
def test_a_second_release_that_differs_by_one_weight_is_refused(fields):
    first, second = (summarised(spec_of(**fields), rows) for rows in (ROWS, edited("w", 77.0)))
    assert blocking(check(second, ReleaseOptions(), Policy(), History((), [footprint(first)], SECRET))) == {
        "differencing"
    }


@pytest.mark.parametrize(
    ("design", "rows", "reason"),
    [
        ({"psu": "sex"}, ROWS, "degrees of freedom"),
        ({}, edited("y", pl.col("y") + 400, ROWS.with_columns(y=pl.col("y") + 300 * pl.col("x"))), "One record"),
    ],
)
def test_figures_that_would_show_a_psu_or_a_record_are_left_out(design, rows, reason):
    summary = summarised(spec_of(design, models=[{"model": "linear", "terms": ["g", "x"]}]), rows)
    assert sum(reason in each.message for each in checked(summary).findings if each.rule == "second_reading") == 2
    content = published(summary)
    assert (content.design.effects, content.models) == (None, None)


def test_a_tobit_limit_that_few_are_at_is_not_carried():
    model = {"model": "tobit", "limits": {"lower": ROWS["y"].sort()[2]}}
    assert release_of(None, models=[model]).models is None


def test_parts_give_the_weighted_estimates_and_say_what_the_errors_lack():
    whole = merge([summarised(spec_of(), rows) for rows in (ROWS[:500], ROWS[500:])])
    result = checked(whole)
    assert (result.publishable, result.count_again) == (True, True)
    assert [each.rule for each in result.findings] == ["second_reading"]
    fit = tabreg.fit_linear(published(whole))
    np.testing.assert_allclose(figures(fit, "estimate"), figures(tabreg.fit_linear(release_of()), "estimate"))
    assert (fit.covariance, "rough_design_errors" in codes(fit)) == ("design", True)


def test_merges_need_a_reading_of_their_own():
    merges = {"merges": {"g": {"b or c": ["b", "c"]}}}
    assert checked(summarised(spec_of(**LOGIT)), **merges).count_again
    again = published(summarised(spec_of(**LOGIT), **merges), **merges)
    recoded = release_of(rows=ROWS.with_columns(pl.col("g").replace(["b", "c"], "b or c")), **LOGIT)
    assert (again.design, again.models) == (recoded.design, recoded.models)


@pytest.mark.parametrize("fields", [{"design": DESIGN}, {"design": None, "models": [{"model": "linear"}]}])
def test_private_mode_refuses_a_design_and_models(fields):
    bounded = {"outcome": {"name": "y", "bounds": [0, 20]}, "factors": [{"name": "sex", "levels": ["f", "m"]}]}
    with pytest.raises(InputError, match=r"design|models"):
        published(
            summarised(spec_of(**fields, **bounded, numerics=[])),
            protection={"mode": "private", "epsilon": 1, "delta": 1e-6},
        )
