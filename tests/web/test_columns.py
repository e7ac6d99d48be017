"""Choosing the columns: previews, recodes, the outcome's kinds, and what a private release needs."""

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.helpers import client_for, unique
from tests.web.helpers import assert_fits_the_screen, button, choose_file, people, sign_in


@pytest.fixture
def choose(page, live_server, custodian):
    """Picks a file, and gives a function that counts it and reads its dataset and its part back."""

    def chosen(rows, **options):
        name = unique("survey")
        sign_in(page, live_server, custodian, "publish")
        choose_file(page, f"{name}.csv", rows.to_csv(index=False, **options))

        def counted():
            button(page, "Count the rows").click()
            expect(page.get_by_role("heading", name=f"Dataset {name}")).to_be_visible()
            with client_for(live_server, custodian) as client:
                return [client.get(f"/v1/custodian/datasets/{name}{path}").json() for path in ("", "/parts/rows")]

        return counted

    return chosen


def test_columns_are_previewed_recoded_and_filtered(page, choose):
    rows = people(1000).assign(wtfinl=np.linspace(1, 3, 1000))
    rows.loc[:99, "education"] = None
    page.set_viewport_size({"width": 360, "height": 740})
    counted = choose(rows)
    held = rows.region.value_counts()
    expect(page.get_by_text(f"east ({held.east}) · north ({held.north})")).to_be_visible()
    expect(page.get_by_text("text, 3 values, 10% missing")).to_be_visible()
    page.locator("summary", has_text="Recodes of region").click()
    for level in ("east", "west"):
        page.get_by_label(f"Count {level} (").fill("coast")
    page.get_by_label("Codes for no answer in region").fill("north")
    page.get_by_label("Use of sex").select_option("outcome")
    expect(page.get_by_label("Publish as")).to_have_value("event")
    page.get_by_label("Count only the rows where").fill("income > 20000")
    assert_fits_the_screen(page)

    dataset, part = counted()
    assert (dataset["outcome"]["event"], dataset["design"]["weight"]) == ("male", "wtfinl")
    assert (dataset["factors"][1]["groups"], dataset["factors"][1]["missing"]) == (
        {"coast": ["east", "west"]},
        ["north"],
    )
    assert part["rows_filtered"] == (rows.income <= 20000).sum()


def test_all_that_a_private_release_needs_is_listed_before_the_upload(page, choose):
    rows = people(600)[["sex", "region"]].assign(band=["0-9", "10+"] * 300, age=np.arange(600) % 70 + 0.5)
    counted = choose(rows, sep=";", decimal=",")
    page.get_by_label("Use of band").select_option("outcome")
    page.get_by_label("Use of age").select_option("numeric")
    page.get_by_label("Publish as").select_option("labels")
    page.get_by_text("What a private release would need").click()
    needs = page.get_by_role("list", name="Still needed").get_by_role("listitem")
    expect(needs).to_contain_text(["levels for 'sex', 'region'", "bracket_labels", "size for 'age'", "decimal"])

    page.get_by_label("Each label's ends").fill("0-9 = 0 10\n10+ = 10 open")
    page.get_by_label("Use of age").select_option("")
    page.get_by_label("Use of region").select_option("")
    expect(needs).to_contain_text(["levels for 'sex', as", "decimal"])
    expect(needs).to_have_count(2)
    assert counted()[0]["outcome"]["bracket_labels"] == {"0-9": [0, 10], "10+": [10, None]}
