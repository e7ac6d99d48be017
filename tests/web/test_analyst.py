import json
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from playwright.sync_api import expect
from scipy import integrate, optimize, stats
from statsmodels.miscmodels.ordinal_model import OrderedModel

from tests.helpers import unique
from tests.web.helpers import (
    FACTORS,
    assert_fits_the_screen,
    assert_shows,
    button,
    choose_file,
    number,
    people,
    publish,
    read_table,
    run_shown,
    sign_in,
    tab_to,
)

LOG_INCOME = {"name": "log_income", "column": "income", "transform": "log"}
CUTS = [15_000, 25_000, 40_000]
BRACKETS = ["Less than $15,000", "$15,000 to $24,999", "$25,000 to $39,999", "$40,000 or more"]


@pytest.fixture
def open_release(page, live_server, custodian, analyst):
    def opened(rows, **spec):
        name = publish(live_server, custodian, {"name": unique("r"), **spec}, rows)
        sign_in(page, live_server, analyst, f"releases/{name}")

    return opened


def assert_agrees(row, fit, name):
    low, high = fit.conf_int().loc[name]
    expected = {"Estimate": fit.params[name], "Std. error": fit.bse[name], "Low 95%": low, "High 95%": high}
    for column, value in expected.items():
        assert_shows(row[column], value)


def likeliest(log_likelihood, start):
    options = {"xatol": 1e-8, "fatol": 1e-10}
    return optimize.minimize(lambda point: -log_likelihood(*point), start, method="Nelder-Mead", options=options).x


def test_a_release_is_browsed_and_fitted_by_keyboard_alone(page, live_server, custodian, analyst, tmp_path):
    rows = people()
    name = publish(live_server, custodian, {"name": unique("r"), "outcome": LOG_INCOME, "factors": FACTORS}, rows)
    page.goto(live_server.url)
    expect(page.get_by_label("Key")).to_be_focused()
    page.keyboard.type(f"{analyst}\n")
    expect(page.get_by_text("Published").first).to_be_visible()
    if (search := page.get_by_label("Find releases")).count():  # the server is shared with other tests
        tab_to(page, search)
        page.keyboard.type(name)
    tab_to(page, page.get_by_role("link", name=name))
    page.keyboard.press("Enter")

    shown = pd.DataFrame(read_table(page, "education × region")).T.map(number)
    assert shown.to_dict() == pd.crosstab(rows.education, rows.region).to_dict()

    tab_to(page, page.get_by_role("checkbox", name="region"))
    page.keyboard.press("Space")
    tab_to(page, page.get_by_label("Levels compared with"))
    page.keyboard.press("ArrowDown")
    table = read_table(page, "Coefficients")
    fit = smf.ols("np.log(income) ~ sex + C(education, Treatment('school'))", rows).fit()
    assert not any(label.startswith("region") for label in table)
    assert_agrees(table["sex male"], fit, "sex[T.male]")
    assert_agrees(table["(Intercept)"], fit, "Intercept")
    assert_shows(table["sex male"]["t"], fit.tvalues["sex[T.male]"])

    again = json.loads(run_shown(page.locator("pre").inner_text(), analyst, tmp_path))
    assert again["r_squared"] == pytest.approx(fit.rsquared)
    assert analyst not in page.content() + page.url + page.evaluate("JSON.stringify(localStorage) + document.cookie")

    tab_to(page, button(page.locator(".fit"), "Download CSV"))
    with page.expect_download() as download:
        page.keyboard.press("Enter")
    saved = pd.read_csv(download.value.path())
    assert saved[saved.level == "male"].estimate.item() == pytest.approx(fit.params["sex[T.male]"])


def test_the_plots_are_drawn_to_scale(page, open_release):
    open_release(people(), outcome=LOG_INCOME, factors=FACTORS)
    effects = [row for label, row in read_table(page, "Coefficients").items() if label != "(Intercept)"]
    plot = page.get_by_role("table", name="Coefficients")
    marks = {"text": "x", ".point": "cx", ".interval": "x2"}
    ticks, points, ends = (
        plot.locator(mark).evaluate_all(f"all => all.map(each => each.{at}.baseVal.value ?? each.x.baseVal[0].value)")
        for mark, at in marks.items()
    )
    value_at = np.polynomial.Polynomial.fit(ticks, list(map(number, plot.locator("text").all_text_contents())), 1)
    assert value_at(np.array(points)) == pytest.approx([number(row["Estimate"]) for row in effects], abs=1e-4)
    assert value_at(np.array(ends)) == pytest.approx([number(row["High 95%"]) for row in effects], abs=1e-4)

    cells = page.get_by_role("table", name="sex × region").locator("td")
    heats = cells.evaluate_all("all => all.map(cell => Number(cell.style.getPropertyValue('--heat')))")
    counts = np.array(list(map(number, cells.all_text_contents())))
    assert heats == pytest.approx(counts / counts.max())


def test_a_slow_answer_never_replaces_a_newer_one(page, open_release):
    open_release(people(), outcome=LOG_INCOME, factors=FACTORS)
    read_table(page, "Coefficients")
    held = []
    page.route("**/fits/linear", lambda route: route.continue_() if held else held.append(route))
    with page.expect_request("**/fits/linear"):
        page.get_by_role("checkbox", name="region").uncheck()
    assert page.get_by_role("table", name="Coefficients").count() == 0
    page.get_by_role("checkbox", name="education").uncheck()
    assert list(read_table(page, "Coefficients")) == ["(Intercept)", "sex female", "sex male"]
    held[0].fulfill(response=held[0].fetch())
    page.wait_for_timeout(200)
    assert list(read_table(page, "Coefficients")) == ["(Intercept)", "sex female", "sex male"]


def test_awkward_names_stay_text_and_survive_the_shell(page, open_release, analyst, tmp_path):
    script, shell = "<script>alert(1)</script>", "it's $(touch made) `touch made` \\"
    rows = people().replace({"east": script, "north": "__proto__", "south": shell, "west": "constructor"})
    rows = rows.rename(columns={"region": "__proto__", "sex": "constructor"})
    open_release(rows, layout="cells", outcome=LOG_INCOME, factors=[{"name": "__proto__"}, {"name": "constructor"}])
    assert set(read_table(page, "__proto__ × constructor")) == {script, "__proto__", shell, "constructor"}

    page.get_by_label("Levels compared with").select_option("reference")
    page.get_by_label("Reference for __proto__").select_option(label=shell)
    page.get_by_text("More options").click()
    page.get_by_label("Standard errors").select_option(label="Robust")
    design = pd.get_dummies(rows["__proto__"], dtype=float).set_axis(["a", "b", "c", "shell"], axis=1)
    fit = smf.ols("y ~ a + b + c + s", design.assign(y=np.log(rows.income), s=rows.constructor)).fit(
        cov_type="HC1", use_t=True
    )
    assert_agrees(read_table(page, "Coefficients")[f"__proto__ {script}"], fit, "a")

    again = json.loads(run_shown(page.locator("pre").inner_text(), analyst, tmp_path))
    assert again["coefficients"][0]["estimate"] == pytest.approx(fit.params["Intercept"])
    assert list(tmp_path.iterdir()) == []


def test_a_release_in_brackets_takes_an_ordinal_fit(page, open_release):
    rows = people()
    open_release(rows, layout="cells", outcome={"name": "income", "brackets": CUTS}, factors=FACTORS[:1])
    bracket = np.digitize(rows.income, CUTS)
    women = read_table(page, "sex × income")["female"]
    assert list(women) == ["below 15,000", "15,000 to 25,000", "25,000 to 40,000", "40,000 or more"]
    assert list(map(number, women.values())) == np.bincount(bracket[rows.sex == "female"]).tolist()

    page.get_by_label("Kind of fit").select_option("ordinal")
    page.get_by_label("Link").select_option("logit")
    page.get_by_label("Levels compared with").select_option("reference")
    male = (rows.sex == "male").astype(float)
    fit = OrderedModel(bracket, male, distr="logit").fit(method="newton", disp=False)
    assert_agrees(read_table(page, "Coefficients")["sex male"], fit, "sex")
    assert_shows(next(iter(read_table(page, "Thresholds").values()))["Estimate"], fit.params.iloc[1])


def test_a_release_with_limits_takes_a_tobit_fit(page, open_release):
    rows = people()
    open_release(rows, layout="cells", outcome=LOG_INCOME | {"limits": {"upper": 10.5}}, factors=FACTORS[:1])
    y, male = np.log(rows.income.to_numpy()), (rows.sex == "male").to_numpy()
    assert number(read_table(page, "sex × log_income")["male"]["10.5 or more"]) == (y[male] >= 10.5).sum()

    def log_likelihood(intercept, slope, sigma):
        mean = intercept + slope * male
        return np.where(y >= 10.5, stats.norm.logsf(10.5, mean, sigma), stats.norm.logpdf(y, mean, sigma)).sum()

    page.get_by_label("Levels compared with").select_option("reference")
    assert_shows(read_table(page, "Coefficients")["sex male"]["Estimate"], likeliest(log_likelihood, [10, 0.1, 0.5])[1])
    expect(page.get_by_role("heading", name="Tobit fit of log_income")).to_be_visible()


def test_a_factor_of_621_levels_is_paged_and_searched_on_a_narrow_screen(page, open_release):
    page.set_viewport_size({"width": 360, "height": 740})
    rows = people(621 * 24).assign(area=np.repeat([f"area {i}" for i in range(621)], 24), sex=["f", "m"] * 621 * 12)
    open_release(rows, outcome=LOG_INCOME, factors=[{"name": "sex"}, {"name": "area"}])
    assert len(read_table(page, "area × sex")) == 20
    first_page = read_table(page, "Coefficients")
    button(page.locator(".fit"), "Next rows").click()
    assert first_page.keys().isdisjoint(read_table(page, "Coefficients"))

    page.locator(".fit").get_by_label("Find rows").fill("area 620")
    (row,) = read_table(page, "Coefficients").values()
    y = np.log(rows.income)
    assert_shows(row["Estimate"], y[rows.area == "area 620"].mean() - y.mean())  # the design is balanced
    assert_fits_the_screen(page)


def test_a_dropped_table_is_read_and_fitted(page, live_server, analyst, tmp_path):
    page.set_viewport_size({"width": 360, "height": 740})
    rows = people()
    counts = pd.crosstab(rows.sex, np.digitize(rows.income, CUTS)).set_axis(BRACKETS, axis=1)
    text = "Households by income\n\n" + counts.assign(Total=counts.sum(axis=1)).to_csv()
    sign_in(page, live_server, analyst, "table")
    dropped = page.evaluate_handle(
        """text => { const data = new DataTransfer(); data.items.add(new File([text], "it's.csv")); return data; }""",
        text,
    )
    page.get_by_text("Drop a table here").dispatch_event("drop", {"dataTransfer": dropped})
    expect(page.get_by_role("heading", name="How it was read")).to_be_visible()

    (tmp_path / "it's.csv").write_text(text)
    reading = json.loads(run_shown(page.locator("pre").first.text_content(), analyst, tmp_path))
    assert reading["notes"]
    for note in reading["notes"]:
        expect(page.get_by_text(note["message"].replace("`", ""))).to_be_visible()

    def shares(intercept, slope, sigma):
        below = stats.norm.cdf(np.log(CUTS), np.array([[intercept], [intercept + slope]]), sigma)
        return np.diff(below, prepend=0, append=1)

    best = likeliest(lambda *point: (counts.to_numpy() * np.log(shares(*point))).sum(), [10, 0.1, 0.5])
    page.get_by_label("Form", exact=True).select_option("log_linear")
    page.get_by_label("Levels compared with").select_option("reference")
    assert_shows(read_table(page, "Coefficients")["sex male"]["Estimate"], best[1])
    brackets = read_table(page, "Observed against fitted").values()
    for row, observed, fitted in zip(brackets, counts.sum(), counts.sum(axis=1) @ shares(*best), strict=True):
        assert number(row["Observed"]) == observed
        assert_shows(row["Fitted"], fitted)
    assert_fits_the_screen(page)


def test_a_long_request_is_saved_beside_its_command(page, live_server, analyst, tmp_path):
    counts = pd.DataFrame(np.random.default_rng(1).integers(20, 90, (100, 4)), columns=BRACKETS)
    sign_in(page, live_server, analyst, "table")
    choose_file(page, "areas.csv", counts.rename(index="Ward {}".format).to_csv(index_label="ward"))
    with page.expect_download() as download:
        button(page, "Save request.json").click()
    download.value.save_as(tmp_path / "request.json")
    again = json.loads(run_shown(page.locator(".fit pre").inner_text(), analyst, tmp_path))
    assert again["n"] == counts.sum(axis=None)
    assert_shows(read_table(page, "Coefficients")["(Intercept)"]["Estimate"], again["coefficients"][0]["estimate"])


def test_a_suppressed_cell_is_never_shown_as_a_count(page, live_server, analyst):
    sign_in(page, live_server, analyst, "table")
    head = "area,Under 10,10 to 20,20 to 30,30 or more,Total"
    choose_file(page, "table.csv", f"{head}\ntown,..,40,20,..,75\nrural,15,35,50,12,112\n")
    assert list(read_table(page, "area × bracket")["town"].values()) == ["≥ 0", "40", "20", "≥ 0"]


def test_a_set_of_two_way_tables_takes_a_grouped_fit(page, live_server, analyst):
    rows = people()
    rows["income"] = pd.Categorical.from_codes(np.digitize(rows.income, CUTS), BRACKETS)
    pairs = [("sex", "income"), ("region", "income"), ("sex", "region")]
    sign_in(page, live_server, analyst, "table")
    choose_file(page, "tables.csv", "\n".join(pd.crosstab(rows[a], rows[b]).to_csv() for a, b in pairs))
    assert number(read_table(page, "sex × region")["male"]["west"]) == len(
        rows.query("sex == 'male' & region == 'west'")
    )
    assert {label.split()[0] for label in read_table(page, "Coefficients")} == {"(Intercept)", "sex", "region"}


def test_a_free_distribution_is_drawn_over_its_brackets(page, live_server, analyst):
    cuts = [10_000, 20_000, 30_000, 45_000, 60_000, 100_000, 150_000]
    labels = ["Less than 10000", *(f"{low} to {high}" for low, high in pairwise(cuts)), "150000 or more"]
    laws = {"town": stats.burr12(1.5, 2, scale=80_000), "rural": stats.burr12(2, 2, scale=50_000)}
    counts = pd.DataFrame(
        [np.round(5000 * np.diff(law.cdf([0, *cuts, np.inf]))) for law in laws.values()], laws, labels
    )
    sign_in(page, live_server, analyst, "table")
    choose_file(page, "table.csv", counts.to_csv(index_label="area"))
    page.get_by_label("Form").select_option("log_linear")
    page.get_by_label("Distribution").select_option("free")
    page.get_by_text("More options").click()
    page.get_by_label("σ varies with area").check()
    page.get_by_label("Levels compared with").select_option("reference")
    expect(page.get_by_text("They are taken to be Pareto")).to_be_visible()
    scale = read_table(page, "Scale")
    assert abs(number(scale[list(scale)[1]]["Estimate"])) == pytest.approx(np.log(2 / 1.5), abs=0.01)

    page.get_by_label("σ varies with area").uncheck()
    page.get_by_role("checkbox", name="area 2 levels").uncheck()
    page.get_by_label("Known mean").fill("52000")
    page.keyboard.press("Enter")
    expect(page.get_by_text("52,000 (")).to_be_visible()
    expect(page.get_by_text("If the cases above 150,000 were all at it")).to_be_visible()
    plot = page.get_by_role("img", name="The fitted density")
    bars = plot.locator("rect").evaluate_all("all => all.map(bar => bar.getBBox()).map(box => [box.width, box.height])")
    areas, observed = np.prod(bars, axis=1), counts.sum().to_numpy()[:-1]
    assert areas / areas.sum() == pytest.approx(observed / observed.sum(), rel=1e-4)
    x, y = np.array([point.split(",") for point in plot.locator("polyline").get_attribute("points").split()], float).T
    under_bars = x <= np.sum(bars, axis=0)[0]
    assert integrate.trapezoid(1000 - y[under_bars], x[under_bars]) == pytest.approx(areas.sum(), rel=0.01)
    assert_fits_the_screen(page)


def test_a_refused_fit_says_why(page, live_server, analyst, refusals):
    refusals.append(422)
    sign_in(page, live_server, analyst, "table")
    counts = pd.DataFrame([[30, 40, 20, 10], [0, 0, 0, 50]], ["town", "rural"], BRACKETS)
    with page.expect_response("**/fits/grouped") as answer:
        choose_file(page, "table.csv", counts.to_csv(index_label="area"))
    expect(page.get_by_role("alert")).to_contain_text(answer.value.json()["detail"].replace("`", ""))
    page.get_by_role("checkbox", name="area").uncheck()
    assert list(read_table(page, "Coefficients")) == ["(Intercept)"]
