import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

SCRIPT = Path(__file__).parents[3] / "examples" / "replicate_papers.py"


def test_the_replication_runs(tmp_path):
    figure = tmp_path / "figure.png"
    command = [sys.executable, SCRIPT, "--replications", "2", "--figure", figure]
    output = subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout
    assert output.count("### ") == 6
    assert "| sex: male | 1379.76 / 1379.76 |" in output
    assert "| 1/σ | 8.040 / 8.040 | 8.030 / 8.029 | 0.252 / 0.252 |" in output
    assert "| X₁ = 4 | 0.670 / 0.670 | 0.082 / 0.082 |" in output
    assert "nan" not in output
    assert figure.exists() == bool(find_spec("matplotlib"))
