"""Binomial and Poisson fits, against statsmodels on the rows and against R."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import stats

import tabreg
from tests.estimate.likelihood.helpers import assert_same_fit, codes, column, refusal

RANDOM = np.random.default_rng(1972)
ROWS = pd.DataFrame({name: RANDOM.choice(values, 900) for name, values in {"g": list("abc"), "x": [0.0, 1, 3]}.items()})
ROWS["t"], ROWS["c"] = RANDOM.choice([0.5, 2.0], 900), RANDOM.choice(list("uvwxyz"), 900)
ETA = 0.7 * (ROWS.g == "b") + 0.3 * ROWS.x - 0.8
ROWS["event"] = (RANDOM.logistic(size=900) < ETA) * 1
ROWS["visits"] = RANDOM.poisson(ROWS.t * np.exp(ETA) * RANDOM.gamma(2, 0.5, 900))
LINKS = {"logit": sm.families.links.Logit, "probit": sm.families.links.Probit, "cloglog": sm.families.links.CLogLog}
POISSON = {"family": "poisson", "exposure": "t"}
EVERY = pytest.mark.parametrize("options", [*({"link": link} for link in LINKS), POISSON], ids=[*LINKS, "poisson"])


def cells(outcome, by=("g", "x", "t", "c")):
    found = ROWS.groupby(list(by))[outcome].agg(count="size", mean="mean", variance="var").reset_index().fillna(0)
    return {"covariates": found[list(by)].to_dict("list"), **found[["count", "mean", "variance"]].to_dict("list")}


def ours(options, **more):
    table = cells("visits" if "family" in options else "event")
    return tabreg.fit_glm(table, **{"terms": ["g", "x"], "coding": "reference"} | options | more)


def theirs(options, right="g + x"):
    """With the expected information, as in R's `glm`."""
    if "family" in options:
        model = smf.glm(f"visits ~ {right}", ROWS, family=sm.families.Poisson(), exposure=ROWS.t)
    else:
        model = smf.glm(f"event ~ {right}", ROWS, family=sm.families.Binomial(LINKS[options["link"]]()))
    return model.fit(method="newton", tol=1e-12, cov_type="eim")


@EVERY
def test_cells_give_the_fit_of_the_rows(options):
    result, expected = ours(options), theirs(options)
    assert column(result) == pytest.approx(expected.params.values, rel=1e-7)
    assert column(result, "std_error") == pytest.approx(expected.bse.values, rel=1e-6)
    ratios = [2 * (expected.llf - theirs(options, right).llf) for right in ("1", "x", "g")]
    assert [test.statistic for test in [result.null_test, *result.term_tests]] == pytest.approx(ratios)
    assert result.aic == (None if "family" in options else pytest.approx(expected.aic))


@EVERY
def test_sandwiches(options):
    robust, clustered = ours(options, covariance="robust"), ours(options, cluster="c")
    fit = theirs(options)
    influence = pd.DataFrame(fit.model.score_obs(fit.params) @ fit.cov_params().values)
    expected = np.sqrt((influence**2).sum().values * 900 / 899)
    assert column(robust, "std_error") == pytest.approx(expected, rel=1e-6)
    assert not codes(robust) & {"overdispersed"}
    expected = np.sqrt((influence.groupby(ROWS.c).sum() ** 2).sum().values * 6 / 5)
    assert column(clustered, "std_error") == pytest.approx(expected, rel=1e-6)


@EVERY
def test_predictions_and_effects(options):
    result, expected = ours(options, predict=[{"g": "b", "x": 2, "t": 3}], marginal_effects=True), theirs(options)

    def exposed(times):
        return {"exposure": np.asarray(times)} if "family" in options else {}

    frame = expected.get_prediction(pd.DataFrame({"g": ["b"], "x": [2]}), **exposed([3.0])).summary_frame()
    assert list(result.predictions[0].mean.model_dump().values()) == pytest.approx(frame.values[0], rel=1e-6)

    def mean(**changed):
        return expected.predict(ROWS.assign(**changed), **exposed(ROWS.t)).mean()

    slope = (mean(x=ROWS.x + 1e-5) - mean(x=ROWS.x - 1e-5)) / 2e-5
    effects = [mean(g="b") - mean(g="a"), mean(g="c") - mean(g="a"), slope]
    assert [each.mean.estimate for each in result.marginal_effects] == pytest.approx(effects, rel=1e-6)


def test_dobsons_trial_as_in_r():
    # R's example(glm): glm(counts ~ outcome + treatment, family = poisson())
    covariates = {"outcome": list("123") * 3, "treatment": list("111222333")}
    table = {"covariates": covariates, "count": [1] * 9, "mean": [18, 17, 15, 20, 10, 20, 25, 13, 12]}
    result = tabreg.fit("~ .", table, family="poisson", coding="reference")
    assert column(result) == pytest.approx([3.044522, -0.4542553, -0.2929871, 0, 0], abs=1e-6)
    assert column(result, "std_error") == pytest.approx([0.1708987, 0.2021708, 0.1927423, 0.2, 0.2], abs=1e-6)
    assert (result.aic, result.goodness_of_fit.deviance) == pytest.approx((56.761318, 5.129141))
    assert (result.goodness_of_fit.df, result.ratio) == (4, "rate")
    assert "Rate ratio" in str(result)


def test_an_odds_ratio_is_that_of_the_two_by_two_table():
    table = {"covariates": {"g": list("aabb")}, "count": [30, 10, 20, 25], "category": ["no", "yes"] * 2}
    result = tabreg.fit_glm(table | {"categories": ["no", "yes"]}, coding="reference")
    reach = np.exp(stats.norm.ppf(0.975) * np.sqrt(1 / 30 + 1 / 10 + 1 / 20 + 1 / 25))
    ratio = result.ratios[1]
    assert (ratio.estimate, ratio.ci_low, ratio.ci_high) == pytest.approx((3.75, 3.75 / reach, 3.75 * reach))
    other = tabreg.fit_glm(table | {"categories": ["no", "yes"]}, coding="reference", event="no")
    assert (result.event, other.ratios[1].estimate) == ("yes", pytest.approx(1 / 3.75))


def test_every_way_of_writing_an_event_gives_one_fit():
    rows = {"covariates": ROWS[["g", "x"]].to_dict("list"), "levels": {"g": list("abc")}, "count": [1] * 900}
    shares = cells("event", "gx")
    forms = [
        rows | {"mean": ROWS.event.tolist()},
        rows | {"lower": ROWS.event.tolist(), "upper": ROWS.event.tolist()},
        rows | {"lower": [5 if y else None for y in ROWS.event], "upper": [None if y else 5 for y in ROWS.event]},
        shares | {"variance": None},
    ]
    expected = tabreg.fit_glm(shares, covariance="robust")
    for form in forms:
        result = tabreg.fit_glm(form, covariance="robust")
        assert_same_fit(result, expected)
        assert result.goodness_of_fit.pearson == pytest.approx(expected.goodness_of_fit.pearson)
    assert "fractional_outcome" in codes(tabreg.fit_glm(shares | {"variance": [0] * 9}))


def test_overdispersion_is_measured_on_the_cases_and_said():
    result, expected = ours(POISSON), theirs(POISSON)
    assert result.dispersion == pytest.approx(expected.pearson_chi2 / expected.df_resid)
    assert {"overdispersed", "no_likelihood"} <= codes(result)
    assert "t" not in {row.term for row in tabreg.fit("~ .", cells("visits"), **POISSON).coefficients}


def test_the_noise_in_private_sums_enters_the_errors():
    table, random = cells("event", "g"), np.random.default_rng(3)
    count, mean = np.array(table["count"]), np.array(table["mean"])
    fits = []
    for _ in range(150):
        sums = np.round(count * (2 * mean - 1) + random.normal(0, 6, 3))[:, None].tolist()
        noise = {"count_sd": 11, "moments": {"sum_sd": 6, "square_sd": 1, "sums": sums, "products": [[1]]}}
        noisy = table | {"count": (count + random.normal(0, 11, 3)).tolist(), "noise": noise, "bounds": [0, 1]}
        fits.append(tabreg.fit_glm(noisy, coding="reference"))
    stated = np.mean([column(fit, "std_error") * np.sqrt(column(fit, "noise_share")) for fit in fits], axis=0)
    assert np.std([column(fit) for fit in fits], axis=0) == pytest.approx(stated, rel=0.15)
    exact = tabreg.fit_glm(table, coding="reference")
    assert np.mean([column(fit) for fit in fits], axis=0) == pytest.approx(column(exact), abs=0.02)


@pytest.mark.parametrize(
    ("change", "options", "code"),
    [
        ({"mean": [0.2, 1.5, 0.3]}, {}, "wrong_outcome"),
        ({"mean": [0.2, -1, 0.3]}, {"family": "poisson"}, "wrong_outcome"),
        ({"mean": [0.2, None, 0.3]}, {}, "wrong_outcome"),
        ({"mean": [0.2, 1, 0.3]}, {}, "separation"),
        ({"mean": [0.2, 0, 0.3]}, {"family": "poisson"}, "separation"),
        ({"mean": [0, 0, 0]}, {"terms": []}, "separation"),
        ({"mean": [0, 0, 0]}, {"terms": [], "family": "poisson"}, "separation"),
        ({"mean": [0, 0, 1]}, {"terms": ["t"]}, "separation"),
        ({}, {"family": "poisson", "covariance": "robust"}, "missing_variance"),
        ({}, {"family": "poisson", "exposure": "t"}, "invalid_exposure"),
        ({}, {"family": "poisson", "exposure": "g"}, "invalid_exposure"),
        ({}, {"family": "poisson", "link": "logit"}, "invalid_request"),
        ({}, {"exposure": "t"}, "invalid_request"),
        ({"mean": None, "category": list("xyz"), "categories": list("xyz")}, {}, "wrong_outcome"),
        ({"mean": None, "category": list("xyz"), "categories": list("xyz")}, {"event": "w"}, "unknown_category"),
    ],
)
def test_refusals(change, options, code):
    table = {"covariates": {"g": list("abc"), "t": [0, 1, 2]}, "count": [10] * 3, "mean": [0.2, 0.5, 0.3]} | change
    assert refusal(tabreg.fit_glm, table, **{"terms": ["g"]} | options).code == code


def test_a_separated_level_can_be_left_out_with_its_exposure():
    table = {"covariates": {"g": list("abbcc"), "t": [1, 2, 3, 4, 5]}, "count": [1] * 5, "mean": [0, 4, 6, 9, 27]}
    result = tabreg.fit_glm(table, **POISSON, drop_separated=True, coding="reference")
    assert [each.estimate for each in result.ratios] == pytest.approx([2, 2])
