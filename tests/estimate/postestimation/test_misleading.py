"""Small tables on which a derived figure was plausible and wrong."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tabreg
from benchmarks import releases
from tabreg.disclosure.protection.unprotected import unprotected_content
from tests.disclosure.helpers import summarise
from tests.estimate.likelihood.helpers import codes, refusal

THREE = {"lower": [None, 10, 20] * 2, "upper": [10, 20, None] * 2, "covariates": {"s": list("aaabbb")}}


def test_a_lognormal_quantiles_interval_is_that_of_its_logarithm():
    fit = tabreg.fit_grouped(
        THREE | {"count": [2, 3, 60, 1, 2, 70]}, form="log_linear", predict=[{"s": "a"}], quantiles=[0.5]
    )
    (prediction,) = fit.predictions
    eta, median = prediction.linear_predictor, prediction.quantiles[0]
    assert median.estimate < 1.96 * median.std_error
    assert [median.ci_low, median.ci_high] == pytest.approx(np.exp([eta.ci_low, eta.ci_high]))
    reach = stats.norm.ppf(0.975) * fit.sigma_std_error / fit.sigma
    assert [fit.sigma_ci_low, fit.sigma_ci_high] == pytest.approx(fit.sigma * np.exp([-reach, reach]))


def test_a_release_keeps_a_limit_that_no_one_reached():
    random = np.random.default_rng(0)
    x = random.integers(5, size=400)
    rows = pd.DataFrame({"x": x, "y": np.maximum(x + random.normal(size=400), 0)})
    table = unprotected_content(summarise(rows, [], ["x"], {"limits": {"lower": 0, "upper": 9}}, layout="cells"))
    fit = tabreg.fit_tobit(table, predict=[{"x": 10}, {"x": -1}])
    high, low = fit.predictions
    law = stats.norm(high.linear_predictor.estimate, fit.sigma)
    assert fit.n_upper == 0
    assert high.mean.estimate == pytest.approx(law.expect(lambda y: np.clip(y, 0, 9)), rel=1e-5)
    assert [each.bracket for each in high.probabilities] == ["0 or less", "0 to 9", "9 or more"]
    assert (low.quantiles[1].estimate, low.quantiles[1].std_error) == (0, None)
    (beyond,) = tabreg.fit_tobit(table, predict=[{"x": 10}], cut_points=[-1, 5, 12]).predictions
    assert [each.estimate for each in beyond.probabilities] == pytest.approx([0, law.cdf(5), law.sf(5), 0])


@pytest.mark.parametrize("layout", ["cells", "pairwise"])
@pytest.mark.parametrize("model", [tabreg.fit_grouped, tabreg.fit_ordinal])
@pytest.mark.parametrize(
    ("closed", "ends"), [("left", ["below 10", "30 or more"]), ("right", ["10 or less", "above 30"])]
)
def test_labels_say_which_end_is_closed(layout, model, closed, ends):
    rows = pd.DataFrame({"s": list("ab") * 40, "y": np.arange(80) % 9 * 5})
    table = unprotected_content(summarise(rows, outcome={"brackets": [10, 20, 30], "closed": closed}, layout=layout))
    labels = [each.bracket for each in model(table, predict=[{"s": "a"}]).predictions[0].probabilities]
    assert labels[::3] == ends


@pytest.mark.parametrize(("model", "parameters"), [(tabreg.fit_grouped, 3), (tabreg.fit_ordinal, 5)])
@pytest.mark.parametrize("wide", [[0], [2], [1, 1], "pool"])
def test_a_wide_bracket_is_one_count_even_if_it_is_empty(model, parameters, wide):
    bounds = [(None, 1), (1, 2), (2, 3), (3, 4), (4, None), (None, 1), (1, 2)]
    more = [(2, 3), (3, 4), (4, None)] if wide == "pool" else [(2, None)] * len(wide)
    lower, upper = map(list, zip(*bounds, *more, strict=True))
    table = {"covariates": {"wave": list("AAAAABB") + ["B"] * len(more)}, "lower": lower, "upper": upper}
    table["count"] = [25, 50, 55, 40, 18, 120, 35, *([0] * 3 if wide == "pool" else wide)]
    table["pool"] = [None] * 7 + [1] * 3 if wide == "pool" else None
    assert model(table).goodness_of_fit.df == 4 + 2 - parameters


@pytest.mark.parametrize("model", [tabreg.fit_grouped, tabreg.fit_ordinal, tabreg.fit_tobit, tabreg.fit_linear])
def test_fractional_counts_get_a_warning(model):
    table = (
        THREE
        if model in (tabreg.fit_grouped, tabreg.fit_ordinal)
        else {"mean": [1, 2, 4, 3, 5, 6], "variance": [1] * 6}
    )
    counts = np.array([9, 14, 6, 4, 12, 13])
    assert "fractional_counts" in codes(model(table | {"count": (counts * 187.3).tolist()}))
    assert "fractional_counts" not in codes(model(table | {"count": counts.tolist()}))


@pytest.mark.parametrize(
    ("lower", "upper", "warned"),
    [
        ([None, 10, 20, 30], [9, 19, 29, None], True),
        ([None, 3, 5, 7], [2, 4, 6, None], True),
        ([None, 10, 20, 30], [10, 20, 29, None], True),
        ([None, 10, 20, 40], [10, 20, 30, None], False),
        ([None, 10, 20, 30], [10, 20, 30, None], False),
    ],
)
def test_gaps_between_brackets_get_a_warning(lower, upper, warned):
    fit = tabreg.fit_grouped({"lower": lower, "upper": upper, "count": [15, 30, 28, 12]})
    assert ("bracket_gaps" in codes(fit)) == warned


@pytest.mark.parametrize("model", [tabreg.fit_linear, tabreg.fit_tobit])
@pytest.mark.parametrize(("terms", "warned"), [(["x"], False), (["x", "school"], True), (["x", "room"], True)])
def test_clusters_that_are_a_term_get_a_warning_however_many_they_are(model, terms, warned):
    random, school = np.random.default_rng(1), np.arange(400) % 40
    rooms = np.where(school == 0, np.arange(400) % 80, school)
    covariates = {
        "school": school.astype(str).tolist(),
        "room": rooms.astype(str).tolist(),
        "x": random.normal(size=400).tolist(),
    }
    fit = model(
        {"covariates": covariates, "count": [1] * 400, "mean": random.normal(size=400).tolist()},
        terms=terms,
        cluster="school",
    )
    assert any("lies in one cluster" in each.message for each in fit.warnings) == warned


def test_what_needs_a_level_that_was_dropped_is_null():
    table = {name: [*column, end] for (name, column), end in zip(list(THREE.items())[:2], [20, None], strict=True)}
    table |= {"covariates": {"s": list("aaabbbc")}, "count": [7, 8, 4, 3, 5, 9, 6]}
    contrast = {"weights": [{"term": "s", "level": "c", "weight": 1}]}
    for model in (tabreg.fit_grouped, tabreg.fit_ordinal):
        fit = model(table, drop_separated=True, predict=[{"s": "b"}, {"s": "c"}], contrasts=[contrast])
        assert [each.linear_predictor.estimate is None for each in fit.predictions] == [False, True]
        assert fit.contrasts[0].estimate is None
        assert "not_estimable" in codes(fit)


def test_errors_that_are_0_by_construction_are_null_for_sigma_and_effects():
    # Both cells are fitted exactly, so each cluster's scores cancel.
    fit = tabreg.fit_grouped(
        THREE | {"count": [10, 20, 30, 30, 20, 10]}, cluster="s", marginal_effects=True, predict=[{"s": "a"}]
    )
    assert fit.sigma_std_error is fit.sigma_ci_low is None
    assert fit.marginal_effects[0].mean.std_error is fit.predictions[0].mean.ci_low is None
    assert fit.marginal_effects[0].mean.estimate < 0


def test_one_bracket_is_not_told_to_use_fewer_terms():
    for table in ({"lower": [1], "upper": [2], "count": [9]}, {"lower": [1, 2], "upper": [2, 3], "count": [9, 4]}):
        detail = refusal(tabreg.fit_grouped, table).detail
        assert "finer brackets" in detail
        assert "fewer terms" not in detail


def test_a_private_fit_does_not_call_its_errors_classical():
    random = np.random.default_rng(2)
    columns = {"s": random.integers(2, size=2000), "y": random.random(2000)}
    summary = releases.summary_of(columns, {"name": "y", "bounds": [0, 1]}, [{"name": "s", "levels": ["0", "1"]}])
    fit = tabreg.fit_linear(releases.private(summary, random))
    assert "privacy noise" in fit.standard_errors
    assert fit.standard_errors in str(fit)
    assert "classical" not in str(fit)


def test_the_manuals_r_code_gives_our_robust_figures():
    """From R, with survival 3.5.3, by the two snippets in the manual. `car::Anova` gives 3.18951 for the first."""
    sizes = [9, 3, 4, 8, 5, 2]
    a, b = np.repeat(list("ppqqrr"), sizes), np.repeat(list("uvuvuv"), sizes)
    y = np.arange(1, 32) * 7 % 11 * (1 + (a == "r")) + 2 * (b == "v")
    table = {"covariates": {"a": a.tolist(), "b": b.tolist()}, "count": [1] * 31}
    linear = tabreg.fit_linear(table | {"mean": y.tolist()}, terms=["a*b"], covariance="robust")
    assert linear.term_tests[0].f_statistic == pytest.approx(2.91776824)
    ends, bracket = np.array([None, 3, 6, 10, None]), np.searchsorted([3, 6, 10], y, "right")
    table |= {"lower": ends[bracket].tolist(), "upper": ends[bracket + 1].tolist()}
    fit = tabreg.fit_grouped(table, terms=["b"], coding="reference", covariance="robust")
    errors = [*(row.std_error for row in fit.coefficients), fit.sigma_std_error / fit.sigma]
    assert errors == pytest.approx([1.25106738, 1.78259499, 0.19884416])
