"""A weighted survey on the page, from its files to its fits."""

import polars as pl
from playwright.sync_api import expect

from tests.estimate.survey.helpers import REPLICATES, ROWS, spec_of
from tests.helpers import client_for, unique
from tests.web.helpers import assert_shows, button, choose_file, number, publish, read_table, sign_in

RARE = pl.when(pl.col("row") < 4).then(pl.lit("rare")).otherwise("g")
SURVEY = ROWS.select("sex", "w", "stratum", "psu", "y", g=RARE)


def assert_publishes_the_designs_effects(page, client, name):
    button(page, "Publish…").click()
    with page.expect_response(lambda answer: answer.request.method == "POST" and answer.url.endswith("/releases")):
        button(page.get_by_role("dialog"), "Publish").click()
    design = client.get(f"/v1/analyst/releases/{name}").json()["tables"]["design"]
    assert (design["respondents"], design["df"], len(design["effects"]["columns"])) == (1200, 27, 3)


def test_a_survey_is_declared_and_counted_again_for_its_merges(page, live_server, custodian):
    name = unique("survey")
    sign_in(page, live_server, custodian, "publish")
    choose_file(page, f"{name}.csv", SURVEY.write_csv())
    uses = {"y": "outcome", "g": "factor", "sex": "factor", "w": "weight", "stratum": "strata", "psu": "psu"}
    for column, use in uses.items():
        page.get_by_label(f"Use of {column}", exact=True).select_option(use)
    button(page, "Count the rows").click()
    button(page, "Accept the merges").click()
    with client_for(live_server, custodian) as client:
        assert_publishes_the_designs_effects(page, client, name)


def test_replicate_weights_and_models_are_declared_and_the_release_withdrawn(page, live_server, custodian):
    name = unique("survey")
    sign_in(page, live_server, custodian, "publish")
    choose_file(page, f"{name}.csv", ROWS.select("y", "g", "sex", "x", "w", *REPLICATES).write_csv())
    for column, use in {"y": "outcome", "w": "weight", "r3": "replicate"}.items():
        page.get_by_label(f"Use of {column}", exact=True).select_option(use)
    page.get_by_label("Scale of the replicate weights").fill("0.25")
    page.get_by_text("Models to fit on the rows").click()
    for step in ("Add a model", "Add a model", "Remove model 1"):
        button(page, step).click()
    page.get_by_label("Its kind").select_option("Logit")
    page.get_by_label("Its outcome").select_option("sex")
    page.get_by_label("Use of g", exact=True).select_option("")
    button(page, "Count the rows").click()
    button(page, "Publish…").click()
    expect(page.get_by_role("dialog")).to_contain_text("weighted by w, 12 replicate weights")
    button(page.get_by_role("dialog"), "Publish").click()
    expect(page.get_by_role("heading", name="Published")).to_be_visible()
    with client_for(live_server, custodian) as client:
        design = client.get(f"/v1/custodian/datasets/{name}").json()["design"]
        assert design["replicate_weights"] == {"columns": REPLICATES, "scale": 0.25}
        [model] = client.get(f"/v1/analyst/releases/{name}").json()["tables"]["models"]
        assert model["options"] == {"outcome": "sex", "terms": ["x"], "family": "binomial", "link": "logit"}
        report = client.get(f"/v1/custodian/releases/{name}/report", headers={"Accept": "text/html"}).text
        assert "weighted by w, 12 replicate weights" in report
        assert "sex ~ x (glm, binomial, logit)" in report

        page.get_by_text("Your releases and their checking reports").click()
        button(page, f"Withdraw {name}").click()
        button(page.get_by_role("dialog"), "Withdraw").click()
        expect(page.get_by_role("cell", name="Withdrawn", exact=True)).to_be_visible()
        assert client.get(f"/v1/analyst/releases/{name}").status_code == 404


def test_several_parts_are_counted_again_as_one(page, live_server, custodian):
    name = unique("survey")
    files = {"a.csv": ROWS[:500].write_csv().encode(), "b.csv": ROWS[500:].write_csv().encode()}
    with client_for(live_server, custodian) as client:
        client.post("/v1/custodian/datasets", content=spec_of(name=name, numerics=[]).model_dump_json())
        for part, text in files.items():
            client.put(f"/v1/custodian/datasets/{name}/parts/{part}", content=text)
        sign_in(page, live_server, custodian, "publish")
        page.get_by_role("combobox", name="Dataset").select_option(name)
        with page.expect_response(lambda answer: answer.url.endswith("/b.csv")):
            page.get_by_label("Count again from all").set_input_files(
                [{"name": part, "mimeType": "text/csv", "buffer": text} for part, text in files.items()]
            )
        assert_publishes_the_designs_effects(page, client, name)


def test_an_analyst_sees_the_designs_errors_and_the_declared_models(page, live_server, custodian, analyst):
    spec = spec_of(name=unique("r"), outcome={"name": "high"}, models=[{"model": "glm", "family": "binomial"}])
    name = publish(live_server, custodian, spec.model_dump(mode="json"), ROWS.to_pandas())
    sign_in(page, live_server, analyst, f"releases/{name}")
    expect(page.get_by_text("Respondents")).to_be_visible()
    expect(page.get_by_text("Standard errors: design")).to_be_visible()
    page.get_by_role("combobox", name="Model").select_option(label="high ~ g + sex + x (binomial, logit)")
    expect(page.get_by_role("heading", name="Binomial fit of high")).to_be_visible()
    page.reload()
    expect(page.get_by_role("heading", name="Binomial fit of high")).to_be_visible()
    row = read_table(page, "Coefficients")["x"]
    assert_shows(row["Estimate"], 0.9287)
    assert abs(number(row["Std. error"]) - 0.1357) < 0.006

    # With a numeric covariate ticked, this would be a refusal.
    page.get_by_label("Outcome to explain").select_option("sex")
    expect(page.get_by_role("heading", name="Binomial fit of sex")).to_be_visible()
