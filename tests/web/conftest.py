import pytest

from tests.helpers import unique
from tests.web.helpers import chromium

# A call with a body reaches the service late, so a test that does not wait for its effect fails at once.
SLOW_NETWORK = """
const { send, abort } = XMLHttpRequest.prototype;
XMLHttpRequest.prototype.send = function (body) {
  this.start = () => { this.start = null; send.call(this, body); };
  setTimeout(() => this.start?.(), body ? 150 : 0);
};
XMLHttpRequest.prototype.abort = function () { this.start?.(); abort.call(this); };
"""


# Not for the session: while Playwright is open, no other test can start an event loop.
@pytest.fixture(scope="module")
def browser():
    with chromium() as opened:
        yield opened


@pytest.fixture
def refusals():
    """The statuses that a test provokes, which the browser logs as errors."""
    return []


@pytest.fixture
def page(browser, refusals):
    """Fails its test on a console error, a breach of the content security policy, a dialog or an outside request."""
    faults = []

    def on_console(message):
        expected = any(f"status of {status}" in message.text for status in refusals)
        if message.type == "error" and not expected:
            faults.append(message.text)

    def on_request(request):
        if not request.url.startswith(("http://127.0.0.1:", "data:", "blob:")):
            faults.append(request.url)

    with browser.new_context(viewport={"width": 1280, "height": 900}) as context:
        page = context.new_page()
        page.add_init_script("addEventListener('securitypolicyviolation', e => console.error(e.violatedDirective))")
        page.add_init_script(SLOW_NETWORK)
        page.on("console", on_console)
        page.on("request", on_request)
        page.on("pageerror", faults.append)
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        yield page
    assert faults == []


@pytest.fixture
def custodian(live_server):
    return live_server.new_key("custodian", unique("office"))


@pytest.fixture(scope="module")
def analyst(live_server):
    return live_server.new_key("analyst", unique("analyst"))
