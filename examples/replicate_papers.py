"""Prints the papers' figures beside ours, in Markdown, and draws Cameron's Figure 1, which needs matplotlib."""

import argparse
from importlib.util import find_spec
from itertools import chain
from pathlib import Path

import numpy as np
from replication import boulet_robillard, cameron, stewart, tobin
from replication.report import markdown

FIGURE = Path(__file__).parents[1] / "docs" / "images" / "cameron-figure-1.png"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=100, help="of each simulation; at least 2 (default 100)")
    parser.add_argument("--seed", type=int, default=1958)
    parser.add_argument("--figure", type=Path, default=FIGURE, help="where Figure 1 goes")
    options = parser.parse_args()
    if options.replications < 2:
        parser.error("--replications must be at least 2")
    first, second, third = np.random.default_rng(options.seed).spawn(3)
    simulations = stewart.tables(first, options.replications), cameron.tables(second, options.replications)
    print("Each entry is the paper's figure / ours. † marks a disagreement.\n")
    for table in chain(boulet_robillard.tables(), tobin.tables(), *simulations):
        print(markdown(*table), flush=True)
    if find_spec("matplotlib"):
        cameron.draw_figure(third, options.replications, options.figure)
        print(f"Cameron's Figure 1 is in {options.figure}.")
    else:
        print("Cameron's Figure 1 needs matplotlib, which is not installed.")


if __name__ == "__main__":
    main()
