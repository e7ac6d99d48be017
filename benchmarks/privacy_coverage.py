"""How often 95% intervals from private releases cover the truth, and how much wider they are than exact ones.

    python benchmarks/privacy_coverage.py [--replications 400] [--fits linear cells grouped]

Each replication draws new outcomes for a fixed population, tabulates them, and releases them with OpenDP's noise. That
noise takes no seed, so figures vary a little between runs. diffprivlib is compared if it imports.
"""

import argparse
import io
import warnings
from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy import special, stats

from tabreg.disclosure.protection.exact import exact_content
from tabreg.disclosure.protection.private.release import private_content
from tabreg.documents.dataset import DatasetSpec
from tabreg.documents.errors import InputError
from tabreg.documents.release import PrivateProtection
from tabreg.estimate.fits import fit_grouped, fit_linear
from tabreg.tabulate.parts import count_file

EPSILONS = (0.5, 1, 4)
SIZES = (5_000, 28_000, 225_000, 1_000_000)
# Made-up shares and effects on log wages, of about the size of those in the US Current Population Survey.
FACTORS = {
    "region": ([0.23, 0.24, 0.31, 0.22], [0.05, 0, -0.05, 0]),
    "education": ([0.15, 0.37, 0.22, 0.14, 0.12], [-0.35, -0.1, 0.05, 0.3, 0.4]),
    "city": ([0.26, 0.74], [-0.12, 0.04]),
    "experience": ([0.15, 0.16, 0.29, 0.2, 0.2], [-0.5, -0.15, 0.1, 0.25, 0.2]),
    "minority": ([0.92, 0.08], [0, -0.22]),
    "part_time": ([0.91, 0.09], [0, -0.88]),
}
MEAN, SIGMA, BOUNDS, BRACKETS = 6.25, 0.53, [2.5, 9], [5.5, 6, 6.5, 7]
# The errors are binomial, so that no value is clipped and the true coefficients are known.
ERRORS, ERROR_SHARES = (np.arange(13) - 6) * SIGMA / np.sqrt(3), stats.binom.pmf(np.arange(13), 12, 0.5)
# For each kind of fit: how many of the factors it has, its layout, and its outcome.
FITS = {
    "linear": (6, "pairwise", {"bounds": BOUNDS}),
    "cells": (3, "cells", {"bounds": BOUNDS}),
    "grouped": (3, "cells", {"brackets": BRACKETS}),
}


@dataclass
class Population:
    spec: DatasetSpec
    codes: np.ndarray  # (factors, cells)
    counts: np.ndarray
    means: np.ndarray
    truth: np.ndarray  # in weighted coding


def population(kind: str, n: int, rng: np.random.Generator) -> Population:
    factors, layout, outcome = FITS[kind]
    shares, effects = zip(*(map(np.array, FACTORS[name]) for name in list(FACTORS)[:factors]), strict=True)
    codes = np.indices([len(each) for each in shares]).reshape(factors, -1)
    parts = np.array([effect[code] for effect, code in zip(effects, codes, strict=True)])
    # Advantages go together, so that the factors are correlated.
    weights = np.prod([share[code] for share, code in zip(shares, codes, strict=True)], axis=0)
    weights *= np.exp(parts.sum(axis=0) ** 2 - (parts**2).sum(axis=0))
    counts = rng.multinomial(n, weights / weights.sum())
    averages = parts @ counts / n
    truth = np.concatenate([[MEAN + averages.sum()], *(a - b for a, b in zip(effects, averages, strict=True))])
    levels = [{"name": name, "levels": list(range(len(each)))} for name, each in zip(FACTORS, shares, strict=False)]
    spec = DatasetSpec(name="wages", layout=layout, outcome={"name": "y"} | outcome, factors=levels, count_column="n")
    return Population(spec, codes, counts, MEAN + parts.sum(axis=0), truth)


def sample(people: Population, rng: np.random.Generator) -> pl.DataFrame:
    """One row for each cell and value of the outcome, with its count."""
    if people.spec.outcome.brackets:
        shares = np.diff(special.ndtr((np.array([-np.inf, *BRACKETS, np.inf]) - people.means[:, None]) / SIGMA))
        values = np.broadcast_to([BRACKETS[0] - 1, *BRACKETS], shares.shape)
    else:
        shares, values = ERROR_SHARES / ERROR_SHARES.sum(), people.means[:, None] + ERRORS
    columns = {name: codes.repeat(values.shape[1]) for name, codes in zip(FACTORS, people.codes, strict=False)}
    return pl.DataFrame(columns | {"y": values.ravel(), "n": rng.multinomial(people.counts, shares).ravel()})


def intervals(content, people: Population) -> np.ndarray:
    """Estimate, lower end and upper end of each coefficient; NaN where the fit withholds them."""
    try:
        fit = (fit_grouped if people.spec.outcome.brackets else fit_linear)(content)
    except InputError:
        return np.full((3, len(people.truth)), np.nan)
    return np.array([[row.estimate, row.ci_low, row.ci_high] for row in fit.coefficients], float).T


def simulate(people: Population, replications: int, rng: np.random.Generator) -> dict[float, str]:
    exact, private = [], {epsilon: [] for epsilon in EPSILONS}
    for _ in range(replications):
        sample(people, rng).write_parquet(file := io.BytesIO())
        file.seek(0)
        summary = count_file(file, people.spec)[0]
        exact.append(intervals(exact_content(summary), people))
        for epsilon, results in private.items():
            results.append(
                intervals(private_content(summary, PrivateProtection(mode="private", epsilon=epsilon)), people)
            )
    exact_width = np.diff(np.array(exact)[:, 1:], axis=1)[:, 0]
    lines = {}
    for epsilon, results in private.items():
        estimate, low, high = np.array(results).transpose(1, 0, 2)
        given = ~np.isnan(low)
        covered = (low <= people.truth) & (people.truth <= high)
        each = covered.sum(axis=0)[given.any(axis=0)] / given.sum(axis=0)[given.any(axis=0)]
        error = np.nanmedian(np.abs(estimate - people.truth)[:, 1:])
        lines[epsilon] = (
            f"{covered.sum() / given.sum():.1%} | {each.min():.1%} to {each.max():.1%} | {1 - given.mean():.1%} | "
            f"{np.nanmedian((high - low) / exact_width):.2f} | {error:.2g}"
        )
    return lines


def diffprivlib_errors(people: Population, rng: np.random.Generator, replications: int = 9) -> dict[float, str]:
    """Its median error in the same coefficients. It gives pure ε-privacy, which is stricter, and no intervals."""
    try:
        from diffprivlib.models import LinearRegression
    except ImportError:
        return {}
    rows = sample(people, rng)
    rows = rows[np.arange(len(rows)).repeat(rows["n"].to_numpy())]
    dummies = [np.eye(len(factor.levels))[rows[factor.name].to_numpy()] for factor in people.spec.factors]
    design, ends = np.hstack([each[:, 1:] for each in dummies]), np.cumsum([each.shape[1] - 1 for each in dummies])
    errors = {epsilon: [] for epsilon in EPSILONS}
    for epsilon in EPSILONS * replications:
        model = LinearRegression(epsilon=epsilon, bounds_X=(0, 1), bounds_y=tuple(BOUNDS)).fit(
            design, rows["y"].to_numpy()
        )
        effects = [np.append(0, part) for part in np.split(model.coef_, ends[:-1])]
        centred = [effect - effect @ each.mean(axis=0) for effect, each in zip(effects, dummies, strict=True)]
        errors[epsilon].append(np.abs(np.concatenate(centred) - people.truth[1:]))
    return {epsilon: f"{np.median(found):.2g}" for epsilon, found in errors.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--replications", type=int, default=400)
    parser.add_argument("--fits", nargs="+", choices=list(FITS), default=list(FITS))
    arguments, rng = parser.parse_args(), np.random.default_rng(1977)
    warnings.simplefilter("ignore")
    print("| Fit | N | ε | Coverage | By coefficient | Withheld | Width | Median error | diffprivlib's |")
    print("|---" * 9 + "|")
    for kind in arguments.fits:
        for n in SIZES:
            people = population(kind, n, rng)
            theirs = diffprivlib_errors(people, rng) if kind == "linear" else {}
            for epsilon, line in simulate(people, arguments.replications, rng).items():
                print(f"| {kind} | {n:,} | {epsilon} | {line} | {theirs.get(epsilon, '')} |", flush=True)


if __name__ == "__main__":
    main()
