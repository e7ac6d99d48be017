import re

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.helpers import client_for, unique
from tests.web.helpers import (
    assert_fits_the_screen,
    assert_shows,
    button,
    choose_file,
    people,
    read_table,
    sign_in,
    tab_to,
)

PASSES = "Passes This release meets the disclosure rules."


@pytest.fixture
def client(live_server, custodian):
    with client_for(live_server, custodian) as opened:
        yield opened


@pytest.fixture
def choose(page, live_server, custodian):
    """Picks a file, whose name becomes the dataset's and the release's."""

    def chosen(text):
        name = unique("survey")
        sign_in(page, live_server, custodian, "publish")
        choose_file(page, f"{name}.csv", text)
        return name

    return chosen


def with_a_rare_level():
    rows = people().rename(columns={"region": "__proto__"})
    rows.loc[:5, "__proto__"] = "<script>alert(1)</script>"
    return rows


def confirm(page):
    button(page, "Publish…").click()
    button(page.get_by_role("dialog"), "Publish").click()


def test_unsafe_cells_are_merged_and_published_by_keyboard_on_a_narrow_screen(page, live_server, custodian, client):
    def press(target, key="Enter"):
        assert_fits_the_screen(page)
        tab_to(page, target)
        page.keyboard.press(key)

    rows, name = with_a_rare_level(), unique("survey")
    page.set_viewport_size({"width": 360, "height": 740})
    sign_in(page, live_server, custodian)
    press(page.get_by_role("link", name="Publish"))
    with page.expect_file_chooser() as chooser:
        press(page.locator("[type=file]"), "Space")
    chooser.value.set_files(
        {"name": f"{name}.csv", "mimeType": "text/csv", "buffer": rows.to_csv(index=False).encode()}
    )
    press(page.get_by_label("Use of education"), "Home")
    press(page.get_by_label("Take its logarithm"), "Space")
    press(button(page, "Count the rows"))

    counts = pd.crosstab(rows["__proto__"], rows.sex)
    shown = read_table(page, "sex × __proto__")
    assert shown == {
        sex: {level: f"▲{count}" if 0 < count < 10 else str(count) for level, count in column.items()}
        for sex, column in counts.items()
    }
    expect(button(page, "Publish…")).to_be_hidden()

    press(button(page, "Accept the merges"))
    expect(page.get_by_text(PASSES)).to_be_visible()
    assert page.locator(".unsafe").count() == 0
    checked = read_table(page, "sex × __proto__")

    press(button(page, "Publish…"))
    expect(page.get_by_role("dialog")).to_contain_text("__proto__ (2 levels into 1)")
    page.keyboard.press("Enter")
    expect(page.get_by_role("dialog")).to_be_hidden()
    assert client.get("/v1/custodian/releases").json() == []

    page.keyboard.press("Enter")
    press(button(page.get_by_role("dialog"), "Publish"))
    press(page.get_by_role("link", name="Open it as an analyst"))
    expect(page.get_by_role("heading", name="Linear fit of log_income")).to_be_visible()
    assert read_table(page, "sex × __proto__") == checked
    tables = client.get(f"/v1/analyst/releases/{name}").json()["tables"]
    assert [factor["name"] for factor in tables["factors"]] == ["sex", "__proto__"]
    assert tables["outcome"]["mean"] == pytest.approx(np.log(rows.income).mean())


def test_every_small_cell_is_marked_even_past_the_listed_findings(page, choose):
    rows = people(1500).assign(area=[f"a{i % 150}" for i in range(1500)])[["area", "sex", "income"]]
    choose(rows.to_csv(index=False))
    button(page, "Count the rows").click()
    page.get_by_role("figure", name="area × sex").get_by_label("Find rows").fill("a149")
    counts = rows[rows.area == "a149"].sex.value_counts()
    assert read_table(page, "area × sex") == {"a149": {sex: f"▲{count}" for sex, count in counts.items()}}


def test_only_what_was_checked_can_be_published(page, choose, client):
    name = choose(people().to_csv(index=False))
    button(page, "Count the rows").click()
    expect(button(page, "Publish…")).to_be_visible()
    page.get_by_role("checkbox", name="region").uncheck()
    assert not button(page, "Publish…").is_visible()
    assert page.get_by_text(PASSES).count() == 0

    button(page, "Check").click()
    expect(page.get_by_text(PASSES)).to_be_visible()
    client.put(f"/v1/custodian/datasets/{name}/parts/late", content=people(500).to_csv(index=False)).raise_for_status()
    confirm(page)
    expect(page.get_by_role("alert")).to_contain_text("changed since it was checked")
    assert client.get("/v1/custodian/releases").json() == []

    button(page, "Check").click()
    page.get_by_label("Only for these analysts").fill("ministry")
    button(page, "Publish…").click()
    expect(page.get_by_role("dialog")).to_contain_text("3,500")
    button(page.get_by_role("dialog"), "Publish").click()
    expect(page.get_by_role("heading", name="Published")).to_be_visible()
    (release,) = client.get("/v1/custodian/releases").json()
    assert (release["factors"], release["analysts"]) == (["sex", "education"], ["ministry"])


def test_an_ambiguous_file_is_settled_with_a_reading_option(page, choose, client, refusals):
    refusals.append(422)
    income = np.random.default_rng(3).integers(1001, 3000, 60)
    name = choose("sex;income\n" + "".join(f"{'fm'[i % 2]};{value:,}\n" for i, value in enumerate(income)))
    page.get_by_label("Take its logarithm").check()
    button(page, "Count the rows").click()
    expect(page.get_by_role("alert")).to_contain_text("ambiguous_decimal")

    button(page, "Set decimal").click()
    page.keyboard.type(",\n")
    button(page, "Count the rows").click()
    confirm(page)
    expect(page.get_by_role("heading", name="Published")).to_be_visible()
    outcome = client.get(f"/v1/analyst/releases/{name}").json()["tables"]["outcome"]
    assert outcome["mean"] == pytest.approx(np.log(income / 1000).mean())


def test_brackets_are_published_rounded(page, choose, client):
    name = choose(people()[["sex", "income"]].to_csv(index=False))
    page.get_by_label("Publish as").select_option("brackets")
    cuts = page.get_by_label("Cut points", exact=True)
    for ambiguous in ("20,500 30,500", "20 000 30 000"):
        cuts.fill(ambiguous)
        assert "thousands" in cuts.evaluate("input => input.validationMessage")
    cuts.fill("20000, 30000")
    button(page, "Count the rows").click()
    page.get_by_role("radio", name="Rounded").check()
    page.get_by_label("Base", exact=True).fill("10")
    button(page, "Check").click()
    confirm(page)
    page.get_by_role("link", name="Open it as an analyst").click()

    tabulation = client.get(f"/v1/analyst/releases/{name}").json()["tabulation"]
    assert set(tabulation["upper"]) == {20_000, 30_000, None}
    assert all(count % 10 == 0 for count in tabulation["count"])
    warnings = client.post("/v1/analyst/fits/grouped", json={"release": name}).json()["warnings"]
    assert warnings
    for warning in warnings:
        expect(page.get_by_text(warning["message"].replace("`", ""))).to_be_visible()
    expect(page.get_by_role("columnheader", name="30,000 or more")).to_be_visible()


def test_a_private_release_is_previewed_first(page, choose, client):
    name = choose(people()[["sex", "income"]].to_csv(index=False))
    page.locator("summary", has_text="Levels of sex").click()
    page.get_by_label("Every level of sex").fill("female\nmale")
    page.get_by_label("Take its logarithm").check()
    page.get_by_label("Bounds", exact=True).fill("8 12.5")
    page.get_by_text("Missing values and privacy budget").click()
    page.get_by_label("Privacy budget").fill("2")
    button(page, "Count the rows").click()
    expect(page.get_by_role("radio", name="Private")).to_be_checked()
    page.get_by_label("Epsilon").fill("1.5")
    button(page, "Check").click()

    shown = read_table(page, "Interval widths")["sex male"]
    preview = client.post(f"/v1/custodian/datasets/{name}/previews", json={"epsilon": 1.5}).json()
    assert_shows(shown["With noise"], preview["coefficients"][-1]["private_width"])
    confirm(page)
    page.get_by_role("link", name="Open it as an analyst").click()
    expect(page.get_by_text("Private, ε = 1.5, δ = 0.000001")).to_be_visible()
    assert re.fullmatch(r"[\d.]+%", read_table(page, "Coefficients")["sex male"]["Noise's share"])


def test_columns_can_be_chosen_again(page, choose, client):
    choose(people().to_csv(index=False))
    button(page, "Count the rows").click()
    expect(page.get_by_text(PASSES)).to_be_visible()
    button(page, "Delete and choose the columns again").click()
    button(page.get_by_role("dialog"), "Delete").click()
    page.get_by_label("Use of region").select_option(label="Leave out")
    button(page, "Count the rows").click()
    expect(page.get_by_text(PASSES)).to_be_visible()
    (dataset,) = client.get("/v1/custodian/datasets").json()
    assert [factor["name"] for factor in dataset["factors"]] == ["sex", "education"]


def test_a_way_out_that_rounds_is_taken_with_one_button(page, choose):
    rows = people(1500)[["region", "sex", "income"]]
    rare = (rows["region"] == rows["region"][0]) & (rows["sex"] == rows["sex"][0])
    choose(rows[~rare | (rare.cumsum() <= 3)].to_csv(index=False))
    button(page, "Count the rows").click()
    expect(page.get_by_text(re.compile("Publish in the mode .*Estimates move by up to"))).to_be_visible()
    button(page, "Take way 1").click()
    expect(page.get_by_text(PASSES)).to_be_visible()
    expect(page.get_by_role("radio", name="Rounded")).to_be_checked()


def test_a_way_out_with_bounds_counts_the_file_again(page, choose, client):
    rows = people(1500)[["sex", "income"]]
    rows.loc[0, "income"] = 1e9
    name = choose(rows.to_csv(index=False))
    button(page, "Count the rows").click()
    button(page, "Take way 1").click()
    expect(page.get_by_text(PASSES)).to_be_visible()
    upper = client.get(f"/v1/custodian/datasets/{name}").json()["outcome"]["bounds"][1]
    assert (rows["income"] >= upper).sum() >= 10


def test_the_checking_report_is_downloaded_and_the_population_named(page, choose, client):
    name = choose(people().to_csv(index=False))
    button(page, "Count the rows").click()
    confirm(page)
    with page.expect_download() as download:
        button(page, f"Checking report of {name}").click()
    report = client.get(f"/v1/custodian/releases/{name}/report", headers={"Accept": "text/html"}).text
    assert download.value.path().read_text("utf-8") == report

    page.get_by_text("Your releases and their checking reports").click()
    releases = page.get_by_role("table", name="Your releases")
    releases.get_by_label(f"Population of {name}").fill("north")
    button(releases, "Name it").click()
    # Not by the cell's accessible name, which has the text of its input before anything is sent.
    expect(releases.get_by_text("north", exact=True)).to_be_visible()
    assert client.get(f"/v1/custodian/datasets/{name}").json()["population"] == "north"
