import pytest
from playwright.sync_api import expect

from tabreg.cli.local_server import LocalServer
from tests.helpers import client_for
from tests.web.helpers import button, sign_in


@pytest.mark.parametrize("path", ["/", "/docs"])
def test_pages_need_no_key_and_allow_only_their_own_origin(live_server, path):
    with client_for(live_server) as client:
        answer = client.get(path)
        assert path not in client.get("/openapi.json").json()["paths"]
    assert answer.headers["content-type"].startswith("text/html")
    policy = {name: set(rest) for name, *rest in map(str.split, answer.headers["content-security-policy"].split(";"))}
    assert policy["default-src"] == policy["frame-ancestors"] == policy["form-action"] == {"'none'"}
    assert policy["script-src"] == policy["style-src"] == policy["connect-src"] == {"'self'"}
    assert path == "/docs" or policy["trusted-types"] == {"'none'"}


@pytest.mark.parametrize("name", ["absent.js", "index.html", "..%2F__init__.py", "shared", "%00"])
def test_only_the_pages_own_files_are_served(live_server, name):
    with client_for(live_server) as client:
        assert client.get(f"/web/{name}").json()["code"] == "not_found"


def test_docs_show_and_call_the_api_with_no_outside_request(page, live_server):
    page.goto(f"{live_server.url}/docs")
    expect(page.get_by_text("OAS 3.1")).to_be_visible()
    page.get_by_text("/healthz", exact=True).click()
    button(page, "Try it out").click()
    button(page, "Execute").click()
    expect(page.locator(".live-responses-table")).to_contain_text('"status": "ok"')


def test_a_key_lasts_for_the_tab_and_a_wrong_one_is_asked_for_again(page, live_server, analyst, refusals):
    refusals += [401]
    sign_in(page, live_server, "wrong")
    expect(page.get_by_role("alert")).to_contain_text("unknown or has been revoked")
    page.get_by_label("Key").fill(f" {analyst} ")
    button(page, "Continue").click()
    page.reload()
    expect(page.get_by_role("navigation").get_by_role("link")).to_have_text(["Releases", "Fit a table"])
    page.goto(f"{live_server.url}/#publish")
    expect(page.get_by_role("heading", name="Releases", exact=True)).to_be_visible()
    button(page, "Forget key").click()
    expect(page.get_by_label("Key")).to_be_empty()
    assert page.evaluate("sessionStorage.length") == 0


@pytest.mark.parametrize(
    ("role", "tasks", "landing"),
    [("analyst", ["Releases", "Fit a table"], "Nothing here yet"), ("custodian", ["Publish"], "File")],
)
def test_a_server_with_one_half_offers_only_that_half(page, tmp_path, role, tasks, landing):
    with LocalServer(tmp_path, {"TABREG_ROLE": role, "TABREG_WORK_PROCESSES": "0"}) as server:
        sign_in(page, server, server.new_key(role, "someone"))
        expect(page.get_by_role("heading", name=landing, exact=True)).to_be_visible()
        expect(page.get_by_role("navigation").get_by_role("link")).to_have_text(tasks)
        page.wait_for_load_state("networkidle")
