"""How often 95% intervals cover in a weighted, stratified cluster sample, from rows to a release to a fit.

    python benchmarks/survey_coverage.py [--replications 400]

Each sample has 20 strata of 3 PSUs, with 20 to 40 people in each. The PSUs differ in the outcome's level, in the slope
of x and in the mean of x, and the errors' spread differs by sex. Strata and sexes are sampled at different rates. The
truth is each model's fit to one sample that is 300 times as large. Coverage is the mean over a model's coefficients.
"""

import argparse
import io

import numpy as np
import polars as pl

import tabreg
from tabreg.disclosure.control import History, prepare
from tabreg.documents.dataset import DatasetSpec
from tabreg.documents.limits import DEFAULT_LIMITS
from tabreg.documents.policy import Policy
from tabreg.documents.reading import RowOptions
from tabreg.documents.release import ReleaseOptions
from tabreg.reread.steps import tabulated
from tabreg.tabulate.parts import OneFile

STRATA = 20
PSUS = 3
CENSUS_FACTOR = 300
LOGIT = {"family": "binomial", "outcome": "high", "event": "1", "terms": ["group", "sex", "x"]}
SPEC = {
    "name": "sample",
    "outcome": {"name": "y"},
    "factors": [{"name": "group"}, {"name": "sex"}],
    "numerics": [{"name": "x"}],
    "design": {"weight": "weight", "strata": "stratum", "psu": "psu"},
}
SPECS = {
    "plain": DatasetSpec(**SPEC),
    "declaring": DatasetSpec(
        **SPEC | {"factors": [*SPEC["factors"], {"name": "high"}]}, models=[LOGIT | {"model": "glm"}]
    ),
}
# The spec, the protection, and the fit.
FITS = {
    "Linear, every term": ("plain", "exact", tabreg.fit_linear, {}),
    "Linear, every term, rounded release": ("plain", "rounded", tabreg.fit_linear, {}),
    "Linear, without x": ("plain", "exact", tabreg.fit_linear, {"terms": ["group", "sex"]}),
    "Linear, x alone": ("plain", "exact", tabreg.fit_linear, {"terms": ["x"]}),
    "Declared logit": ("declaring", "exact", tabreg.fit_glm, LOGIT),
    "Linear, every term, classical errors": ("plain", "exact", tabreg.fit_linear, {"covariance": "classical"}),
}


def sample(random: np.random.Generator, psus: int = PSUS) -> pl.DataFrame:
    units = STRATA * psus
    psu = np.repeat(np.arange(units), random.integers(20, 41, units))
    stratum, size = psu // psus, len(psu)
    group, sex = random.choice(3, size, p=[0.5, 0.3, 0.2]), random.integers(0, 2, size)
    x = (random.uniform(-2, 2, size) + random.normal(0, 0.5, units)[psu]).round(1)
    slope = 1 + random.normal(0, 0.3, units)[psu]
    y = stratum / STRATA + group - 0.7 * sex + slope * x + random.normal(0, 0.6, units)[psu] + random.normal(0, 1 + sex)
    weight = 100.0 * (1 + stratum % 3) * (1 + sex / 2)
    columns = {"y": y, "high": (y > 1).astype(int), "group": group, "sex": sex, "x": x, "weight": weight}
    return pl.DataFrame(columns | {"stratum": stratum, "psu": psu})


def intervals(rows: pl.DataFrame, names: list[str], seed: int = 0) -> dict[str, np.ndarray]:
    """For each fit, its coefficients' estimates and the ends of their intervals."""
    text = rows.write_csv().encode()
    summaries = {
        spec: tabulated(OneFile(io.BytesIO(text), RowOptions()), SPECS[spec], DEFAULT_LIMITS)[0]
        for spec in {FITS[name][0] for name in names}
    }
    found = {}
    for name in names:
        spec, mode, fit, options = FITS[name]
        protection = ReleaseOptions(protection={"mode": mode})
        content = prepare(summaries[spec], protection, Policy(), History(secret=b"%d" % seed)).content
        shown = [row for row in fit(content, coding="reference", **options).coefficients if row.std_error]
        found[name] = np.array([(row.estimate, row.ci_low, row.ci_high) for row in shown]).T
    return found


def coverage(names: list[str], replications: int) -> dict[str, np.ndarray]:
    random = np.random.default_rng(1)
    truth = intervals(sample(random, PSUS * CENSUS_FACTOR), names)
    covered = {name: [] for name in names}
    for seed in range(replications):
        for name, (_, low, high) in intervals(sample(random), names, seed).items():
            covered[name].append((low <= truth[name][0]) & (truth[name][0] <= high))
    return {name: np.mean(each, axis=0) for name, each in covered.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--replications", type=int, default=400)
    print("| Fit | Coverage | Lowest | Highest |\n|---|---|---|---|")
    for name, shares in coverage(list(FITS), parser.parse_args().replications).items():
        print(f"| {name} | {shares.mean():.1%} | {shares.min():.1%} | {shares.max():.1%} |")


if __name__ == "__main__":
    main()
