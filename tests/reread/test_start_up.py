import json
import subprocess
import sys

from tests.disclosure.helpers import sample

SCRIPT = """
import atexit, sys
from tabreg.cli.main import main
atexit.register(lambda: print("scipy" in sys.modules))
main()
"""


def test_an_ordinary_file_is_counted_without_loading_scipy(tmp_path):
    sample(0).to_csv(tmp_path / "rows.csv", index=False)
    spec = {"name": "rows", "outcome": {"name": "y"}, "factors": [{"name": "a"}, {"name": "b"}]}
    (tmp_path / "spec.json").write_text(json.dumps(spec))
    command = [sys.executable, "-c", SCRIPT, "tabulate", "rows.csv", "--spec", "spec.json", "--output", "summary.json"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert done.stdout.splitlines()[-1] == "False"
