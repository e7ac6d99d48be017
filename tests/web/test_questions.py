"""A published table that raises questions, answered with the page's buttons."""

from playwright.sync_api import expect

from tests.web.helpers import assert_fits_the_screen, button, choose_file, sign_in

TABLE = """Firms by size
size,Firms,Number of jobs
1-9,700,2100
10-49,200,4400
50+,30,5100
<b>Dormant</b>,11,0
Total,941,11600
"""


def marked(page, role):
    return page.get_by_role("table", name="The table as it was read").locator(f".as-{role}")


def test_questions_are_answered_with_buttons_beside_the_marked_table(page, live_server, analyst, refusals):
    refusals.append(422)
    page.set_viewport_size({"width": 360, "height": 740})
    sign_in(page, live_server, analyst, "table")
    choose_file(page, "firms.csv", TABLE)
    expect(marked(page, "heading")).to_have_text(["size", "Firms", "Number of jobs"])
    expect(marked(page, "bracket")).to_have_text(["1-9", "10-49", "50+"])
    expect(marked(page, "count")).to_have_count(0)
    assert_fits_the_screen(page)
    button(page, "Count Firms (941)").click()
    button(page, "Leave out '<b>Dormant</b>' (11)").click()

    expect(page.get_by_role("heading", name="How it was read")).to_be_visible()
    expect(marked(page, "count")).to_have_text(["700", "200", "30"])
    expect(marked(page, "total")).to_have_text(["941"])
    expect(page.get_by_label("count", exact=True)).to_have_value("Firms")
    assert "count=Firms" in page.locator("pre").first.text_content()
    assert_fits_the_screen(page)

    button(page, "Start again with no options").click()
    expect(button(page, "Count Firms (941)")).to_be_visible()
