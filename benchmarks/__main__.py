"""Measures tabreg beside its peers, checks that their answers agree, and prints the tables as Markdown."""

import argparse
import os
import platform
import sys
import tempfile
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path

from benchmarks import disclosure_speed, growth
from benchmarks.measure import Timing
from benchmarks.races import RACES, Race, Setting

PARTS = [*RACES, "growth", "areas", "disclosure"]
_ACS_TABLE = Path(__file__).parents[2] / "shared" / "data" / "published" / "acs_2014_B19001_blockgroups.csv"


def main() -> None:
    options = _options()
    parts = options.parts or PARTS
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()},", end=" ")
    print(f"Polars {version('polars')}, NumPy {version('numpy')}.")
    with tempfile.TemporaryDirectory(prefix="tabreg-benchmarks-") as scratch:
        setting = Setting(options.folder or Path(scratch), options.repeats, options.peers_python, options.shrink)
        setting.folder.mkdir(parents=True, exist_ok=True)
        if chosen := [RACES[part] for part in parts if part in RACES]:
            header = ["Work", "Peer", "tabreg", "Peer's time", "Peer's time ÷ ours"]
            _print_table(header, (_cells(race) for run in chosen for race in run(setting)))
        if "growth" in parts:
            _print_table(["Growth", "Rows", "Format", "To a Summary", "Memory", "Linear fit"], growth.counting(setting))
        if "areas" in parts and options.acs.exists():
            _print_table(
                ["Table", "Cells", "Coefficients", "Reading", "Lognormal fit"], growth.areas(setting, options.acs)
            )
        elif "areas" in parts:
            print("\nThe areas were not measured: `--acs` gives the table's file.")
        if "disclosure" in parts:
            print()
            disclosure_speed.main()


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; default: all")
    parser.add_argument(
        "--folder", type=Path, help="keep the generated files (12 GB with `growth`) here, for next time"
    )
    parser.add_argument("--repeats", type=int, default=5, help="timed runs of each; the slowest peers get one")
    parser.add_argument("--peers-python", default=sys.executable, help="a Python with benchmarks/requirements.txt")
    parser.add_argument("--shrink", type=int, default=1, help="divide the rows by this, for a quick trial")
    parser.add_argument("--acs", type=Path, default=_ACS_TABLE, help="a CSV file of the ACS table B19001")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"there is no part {min(unknown)!r}")
    return options


def _cells(race: Race) -> list[str]:
    ratio = race.theirs.seconds / race.ours.seconds
    return [race.work, race.peer, _cost(race.ours), _cost(race.theirs), f"{ratio:,.{2 if ratio < 10 else 0}f}×"]


def _cost(timing: Timing) -> str:
    time = f"{timing.seconds:.2f} s" if timing.seconds >= 0.1 else f"{1000 * timing.seconds:.2f} ms"
    return time if timing.megabytes is None else f"{time}, {timing.megabytes:,.0f} MB"


def _print_table(header: list[str], rows: Iterable[list[str]]) -> None:
    print(f"\n| {' | '.join(header)} |\n{'|---' * len(header)}|", flush=True)
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
