"""Remakes docs/images/web.png from generated data: python -m tests.web.screenshot"""

import io
import tempfile
from pathlib import Path

from PIL import Image

from tabreg.cli.local_server import LocalServer
from tests.web.helpers import FACTORS, chromium, people, publish, sign_in

SPEC = {
    "name": "earnings",
    "description": "Yearly income by sex, education and region. Generated data.",
    "outcome": {"name": "log_income", "column": "income", "transform": "log"},
    "factors": FACTORS,
}

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, LocalServer(Path(folder)) as server, chromium() as browser:
        key = server.new_key("custodian", "statistics-office")
        page = browser.new_page(viewport={"width": 1200, "height": 1130})
        sign_in(page, server, key, f"releases/{publish(server, key, SPEC, people())}")
        page.get_by_role("table", name="Coefficients").wait_for()
        picture = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    picture.quantize(256).save(Path(__file__).parents[2] / "docs" / "images" / "web.png", optimize=True)
