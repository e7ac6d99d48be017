import os
import shutil
import subprocess
from contextlib import contextmanager

import numpy as np
import pandas as pd
from playwright.sync_api import expect, sync_playwright

from tests.helpers import client_for, unavailable

_OFFLINE = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
_EFFECTS = {
    "sex": {"female": 0, "male": 0.12},
    "education": {"school": 0, "college": 0.25, "university": 0.5},
    "region": {"east": 0, "north": -0.08, "south": 0.03, "west": 0.15},
}
_SHARES = {"sex": [0.52, 0.48], "education": [0.5, 0.3, 0.2], "region": [0.35, 0.15, 0.3, 0.2]}
FACTORS = [{"name": name, "levels": list(levels)} for name, levels in _EFFECTS.items()]

expect.set_options(timeout=30_000)


@contextmanager
def chromium():
    found = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if found is None:
        unavailable("no chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found, args=_OFFLINE)


def people(n=3000):
    random = np.random.default_rng(7)
    rows = pd.DataFrame({name: random.choice(list(_EFFECTS[name]), n, p=shares) for name, shares in _SHARES.items()})
    effects = sum(rows[name].map(levels) for name, levels in _EFFECTS.items())
    return rows.assign(income=np.exp(10 + effects + random.normal(0, 0.45, n)).round(2))


def publish(server, key, spec, rows):
    dataset = f"/v1/custodian/datasets/{spec['name']}"
    with client_for(server, key) as client:
        for answer in (
            client.post("/v1/custodian/datasets", json=spec),
            client.put(f"{dataset}/parts/all", content=rows.to_csv(index=False)),
            client.post(f"{dataset}/releases", json={"name": spec["name"]}),
        ):
            assert answer.status_code == 201, answer.text
    return spec["name"]


def sign_in(page, server, key, view=""):
    page.goto(f"{server.url}/#{view}")
    page.get_by_label("Key").fill(key)
    page.keyboard.press("Enter")


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def choose_file(page, name, text):
    page.locator("[type=file]").set_input_files({"name": name, "mimeType": "text/csv", "buffer": text.encode()})


def tab_to(page, target):
    """Reaches an element as someone with no mouse does."""
    expect(target).to_be_attached()
    for _ in range(100):
        page.keyboard.press("Tab")
        if target.evaluate("element => element === document.activeElement"):
            return
    raise AssertionError(f"Tab never reaches {target}")


def read_table(page, name):
    """The cells' text, by row heading and column heading."""
    table = page.get_by_role("table", name=name, exact=True)
    head, *rows = table.evaluate("table => [...table.rows].map(row => [...row.cells].map(cell => cell.textContent))")
    return {row[0]: dict(zip(head[1:], row[1:], strict=True)) for row in rows}


def number(text):
    return float(text.replace("−", "-").replace(",", "").replace("▲", ""))


def assert_shows(text, value):
    """The text is the value, to every digit that it has."""
    assert abs(number(text) - value) <= 0.51 * 10 ** -len(text.partition(".")[2]), (text, value)


def assert_fits_the_screen(page):
    assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]


def run_shown(command, key, folder):
    """Runs a command that the page shows, as its reader would."""
    if not shutil.which("curl"):
        unavailable("no curl on PATH")
    assert key not in command
    environment = {"PATH": os.environ["PATH"], "TABREG_KEY": key}
    return subprocess.run(["sh", "-c", command], env=environment, cwd=folder, capture_output=True, check=True).stdout
