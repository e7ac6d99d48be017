"""How well one fit to a county's 16 income brackets gives the median, mean and Gini that come from its rows.

    python benchmarks/county_incomes.py FILE [--tuning]

The data are the US Census Bureau's, from the American Community Survey of 2006–2010, as `county_bins` and `county_true`
in the R package binsmooth. FILE is a CSV with a row for each county: a count for each bracket in the columns `from_0`,
`from_10000` and so on, and the Bureau's `mean`, `median` and `gini`.

It takes every tenth county, from the first. `--tuning` takes the second to ninth of every ten, on which alone the free
distribution's constants were chosen.
"""

import argparse
import time

import numpy as np
import polars as pl

import tabreg

FIGURES = ("median", "mean", "gini")
# The distribution, and whether it is told the mean.
FITS = {"lognormal": ("normal", False), "free": ("free", False), "free, known mean": ("free", True)}


def measure(counties: pl.DataFrame, distribution: str, knows_mean: bool) -> tuple[np.ndarray, np.ndarray]:
    """Each figure's estimate and interval, as (counties, figures, 3), and each fit's seconds."""
    brackets = [name for name in counties.columns if name.startswith("from_")]
    lower = [float(name.removeprefix("from_")) for name in brackets]
    found, seconds = [], []
    for county in counties.iter_rows(named=True):
        table = {"count": [county[name] for name in brackets], "lower": lower, "upper": [*lower[1:], None]}
        mean = county["mean"] if knows_mean else None
        started = time.perf_counter()
        fit = tabreg.fit_grouped(
            table, distribution=distribution, form="log_linear", known_mean=mean, predict=[{}], quantiles=[0.5]
        )
        seconds.append(time.perf_counter() - started)
        row = fit.predictions[0]
        found.append([(each.estimate, each.ci_low, each.ci_high) for each in (row.quantiles[0], row.mean, row.gini)])
    return np.array(found), np.array(seconds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("file")
    parser.add_argument("--tuning", action="store_true")
    options = parser.parse_args()
    counties = pl.read_csv(options.file)
    counties = counties.filter(np.isin(np.arange(len(counties)) % 10, range(1, 9) if options.tuning else [0]))
    truth = counties.select(FIGURES).to_numpy()
    print(f"{len(counties):,} counties. Root mean square error (the worst), and how often the interval covers.\n")
    print("| Fit | Median | Mean | Gini | Milliseconds: median, 99th percentile |\n|---|---|---|---|---|")
    measure(counties.head(1), "free", False)  # The first fit imports the estimators.
    for name, fit in FITS.items():
        found, seconds = measure(counties, *fit)
        errors = found[..., 0] / truth - 1
        covered = ((found[..., 1] <= truth) & (truth <= found[..., 2])).mean(axis=0)
        columns = zip(np.sqrt((errors**2).mean(axis=0)), np.abs(errors).max(axis=0), covered, strict=True)
        cells = [f"{rms:.2%} ({worst:.0%}), {share:.0%}" for rms, worst, share in columns]
        times = ", ".join(f"{each:.1f}" for each in 1000 * np.percentile(seconds, [50, 99]))
        print(f"| {name} | {' | '.join(cells)} | {times} |")


if __name__ == "__main__":
    main()
