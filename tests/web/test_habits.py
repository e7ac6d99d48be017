"""Sharing a model's address, sorting, comparing, and reading a result on a phone."""

import numpy as np
import pytest
import statsmodels.formula.api as smf
from playwright.sync_api import expect

from tests.helpers import unique
from tests.web.helpers import FACTORS, assert_shows, button, people, publish, read_table, sign_in

ROWS = people().assign(years=lambda rows: np.random.default_rng(1).integers(1, 4, len(rows)))
SPEC = {"outcome": {"name": "income"}, "factors": FACTORS[:2], "numerics": [{"name": "years"}]}


@pytest.fixture
def release(live_server):
    def published(name=None, **changes):
        key = live_server.new_key("custodian", unique("office"))
        return publish(live_server, key, SPEC | changes | {"name": name or unique("r")}, ROWS)

    return published


def test_the_address_holds_the_model(page, live_server, analyst, release):
    sign_in(page, live_server, analyst, f"releases/{release(layout='cells')}")
    page.get_by_role("checkbox", name="years numeric").uncheck()
    page.get_by_text("Interactions").click()
    page.get_by_role("checkbox", name="sex × education").check()
    page.get_by_label("Levels compared with").select_option("reference")
    page.get_by_label("Reference for education").select_option(label="college")
    page.get_by_text("More options").click()
    page.get_by_label("Standard errors").select_option(label="Robust")
    page.get_by_label("Confidence").select_option(label="99%")
    before = read_table(page, "Coefficients"), page.locator("pre").inner_text(), page.url
    assert "reference.education=college" in page.url
    assert '"covariance":"robust"' in before[1]
    page.reload()
    assert (read_table(page, "Coefficients"), page.locator("pre").inner_text(), page.url) == before


@pytest.mark.parametrize("layout", ["pairwise", "cells"])
def test_numeric_covariates_are_described(page, live_server, analyst, release, layout):
    sign_in(page, live_server, analyst, f"releases/{release(layout=layout)}")
    shown = read_table(page, "Numeric covariates")["years"]
    expected = {"Mean": ROWS.years.mean(), "Std. dev.": ROWS.years.std()}
    if layout == "cells":
        expected |= {"Lowest": 1, "Highest": 3}
    else:
        expected["Correlation with income"] = ROWS.years.corr(ROWS.income)
    assert shown.keys() == expected.keys()
    for column, value in expected.items():
        assert_shows(shown[column], value)


def test_releases_sort_naturally_or_by_date_and_their_fits_compare(page, live_server, analyst, release):
    stem = unique("wave")
    tenth, second, third = (release(f"{stem}-{number}") for number in (10, 2, 3))
    sign_in(page, live_server, analyst, "releases")
    for order, names in [("Name", [second, third, tenth]), ("Newest first", [third, second, tenth])]:
        page.get_by_label("Sort by").select_option(label=order)
        if (search := page.get_by_label("Find releases")).count():  # the server is shared with other tests
            search.fill(stem)
        expect(page.get_by_role("link", name=stem)).to_have_text(names)

    page.goto(f"{live_server.url}/#releases/{second}?terms=sex&coding=reference")
    button(page, "Keep to compare").click()
    page.goto(f"{live_server.url}/#releases/{third}?terms=sex&terms=years&coding=reference")
    shown = read_table(page, "Fits compared")
    assert shown["years"]["Fit 1"] == ""
    for label, formula in [("Fit 1", "income ~ sex"), ("This fit", "income ~ sex + years")]:
        fit, (estimate, error) = smf.ols(formula, ROWS).fit(), shown["sex male"][label].split()
        assert_shows(estimate, fit.params["sex[T.male]"])
        assert_shows(error.strip("()"), fit.bse["sex[T.male]"])
    assert read_table(page, "The compared fits")["Data"] == {"Fit 1": second, "This fit": third}
    button(page, "Remove fit 1").click()
    expect(page.get_by_role("table", name="Fits compared")).to_have_count(0)


def test_a_result_fits_a_phone_with_no_figure_hidden(page, live_server, analyst, release):
    page.set_viewport_size({"width": 360, "height": 740})
    name = release(layout="cells", numerics=[], outcome={"name": "income", "brackets": [20_000, 30_000]})
    sign_in(page, live_server, analyst, f"releases/{name}")
    assert len(read_table(page, "Coefficients")["sex male"]) == 7
    overflowing = "all => all.filter(each => each.scrollWidth > each.clientWidth + 1).map(each => each.textContent)"
    assert page.locator(".fit :is(.scroll, td.number)").evaluate_all(overflowing) == []


def test_a_message_shows_a_fields_name_as_code(page, live_server, analyst, refusals):
    refusals.append(404)
    problem = '{"status": 404, "code": "not_found", "detail": "Give `count` or `mean`."}'
    answer = {"status": 404, "content_type": "application/problem+json", "body": problem}
    page.route("**/releases/any", lambda route: route.fulfill(**answer))
    sign_in(page, live_server, analyst, "releases/any")
    expect(page.get_by_role("alert")).to_contain_text("Give count or mean.")
    expect(page.get_by_role("alert").locator("code").first).to_have_text("count")
