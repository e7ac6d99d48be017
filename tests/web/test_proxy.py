"""Behind a real nginx with deploy/nginx.conf, which serves tabreg under a path prefix."""

import shutil
import subprocess
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import httpx
import pytest
from playwright.sync_api import expect

from tabreg.cli.local_server import free_port
from tests.api.helpers import Office, csv, eventually, ok, people
from tests.helpers import unavailable
from tests.web.helpers import button, sign_in

ADVICE = (Path(__file__).parents[2] / "deploy" / "nginx.conf").read_text()


@pytest.fixture(scope="module")
def proxy(live_server, tmp_path_factory):
    """Its folder for bodies is taken away once it has started, so a body that it wrote to disk would be a 500."""
    program = shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")
    if not program:
        unavailable("nginx is not installed")
    folder, port = tmp_path_factory.mktemp("nginx"), free_port()
    spools = " ".join(f"{kind}_temp_path spool;" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    server = f"listen 127.0.0.1:{port}; {ADVICE.replace('http://127.0.0.1:8000', live_server.url)}"
    main = "daemon off; master_process off; pid pid; error_log log; events {}"
    (folder / "nginx.conf").write_text(f"{main} http {{ access_log off; {spools} server {{ {server} }} }}")
    url = f"http://127.0.0.1:{port}/tabreg"

    def answers():
        with suppress(httpx.TransportError):
            return httpx.get(f"{url}/healthz", trust_env=False).is_success

    with subprocess.Popen([program, "-p", folder, "-c", "nginx.conf", "-e", "log"]) as process:
        try:
            eventually(answers)
            (folder / "spool").rmdir()
            yield SimpleNamespace(url=url, new_key=live_server.new_key)
        finally:
            process.terminate()


@pytest.mark.parametrize("chunked", [False, True])
def test_rows_past_nginxs_own_limit_go_through_and_not_to_its_disk(proxy, chunked):
    content = csv(people(80_000))
    assert len(content) > 2 << 20
    with Office(proxy) as office:
        path = f"/v1/custodian/datasets/{office.declare()}/parts/all"
        assert ok(office.http.put(path, content=iter([content]) if chunked else content))["rows_used"] == 80_000


def test_the_docs_and_the_page_call_the_prefixed_path(proxy, page, analyst):
    page.goto(f"{proxy.url}/docs")
    page.get_by_text("/healthz", exact=True).click()
    button(page, "Try it out").click()
    button(page, "Execute").click()
    expect(page.locator(".live-responses-table")).to_contain_text('"status": "ok"')
    expect(page.locator(".request-url")).to_contain_text(f"{proxy.url}/healthz")

    with page.expect_response(f"{proxy.url}/v1/analyst/releases") as listed:
        sign_in(page, proxy, analyst)
    assert listed.value.ok
