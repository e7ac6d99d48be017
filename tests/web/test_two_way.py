"""Fits of a pairwise release beyond least squares."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from playwright.sync_api import expect

from tests.helpers import unique
from tests.web.helpers import assert_shows, publish, read_table, sign_in

RANDOM = np.random.default_rng(18)
ROWS = pd.DataFrame({"offer": RANDOM.choice(["no", "yes"], 2000), "area": RANDOM.choice(["east", "west"], 2000)})
ROWS["years"] = RANDOM.integers(8, 14, 2000) + 2 * (ROWS.offer == "yes")
ROWS["insured"] = (RANDOM.logistic(size=2000) < 0.4 * ROWS.years - 4.4) * 1


@pytest.fixture
def opened(page, live_server, custodian, analyst):
    variables = {"factors": [{"name": "offer"}, {"name": "area"}], "numerics": [{"name": "years"}]}
    spec = {"name": unique("r"), "outcome": {"name": "insured", "event": "1"}, **variables}
    sign_in(page, live_server, analyst, f"releases/{publish(live_server, custodian, spec, ROWS)}")
    return page


def test_an_event_opens_on_a_logit_with_odds_ratios(opened):
    expect(opened.get_by_role("heading", name="Binomial fit of insured")).to_be_visible()
    opened.get_by_label("Levels compared with").select_option("reference")
    expected = np.exp(smf.logit("insured ~ offer + area", ROWS).fit(disp=0).params["offer[T.yes]"])
    assert_shows(read_table(opened, "Odds ratios")["offer yes"]["Ratio"], expected)
    expect(opened.get_by_text("reconstructed from two-way tables")).to_be_visible()


def test_another_outcome_is_kept_in_the_address(opened):
    opened.get_by_label("Outcome to explain").select_option("years")
    expect(opened.get_by_role("heading", name="Linear fit of years")).to_be_visible()
    opened.reload()
    expect(opened.get_by_role("heading", name="Linear fit of years")).to_be_visible()
    expected = smf.ols("years ~ offer + area + insured", ROWS).fit().params["insured"]
    assert_shows(read_table(opened, "Coefficients")["insured"]["Estimate"], expected)


def test_two_stage_least_squares(opened):
    opened.get_by_label("Kind of fit").select_option("linear")
    opened.get_by_role("checkbox", name="years numeric").check()
    opened.get_by_text("More options").click()
    opened.get_by_role("checkbox", name="years is endogenous").check()
    opened.get_by_role("checkbox", name="offer is an instrument").check()
    expect(opened.get_by_role("heading", name="Two-stage least squares fit of insured")).to_be_visible()
    first = smf.ols("years ~ offer + area", ROWS).fit()
    assert_shows(read_table(opened, "First stage")["years"]["F"], first.tvalues["offer[T.yes]"] ** 2)
    second = smf.ols("insured ~ area + years", ROWS.assign(years=first.fittedvalues)).fit()
    assert_shows(read_table(opened, "Coefficients")["years"]["Estimate"], second.params["years"])
