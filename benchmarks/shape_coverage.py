"""The bias of β, and how often its 95% interval covers, when the errors are not normal or their spread is not constant.

    python benchmarks/shape_coverage.py [--replications 1000] [--cases 2000]

y = x/2 + (g is "b")/2 + error, with x at nine values from −2 to 2, is seen in seven brackets. The table gives
the coefficient of x. Symmetric errors bias the normal fit only if the brackets are off centre, so the heavy-tailed ones
are centred on −1.
"""

import argparse

import numpy as np
from scipy import stats

import tabreg

SLOPE = 0.5
CUTS = np.array([-0.5, 0, 0.5, 1, 1.5, 2.25])
X, IS_B = np.tile(np.linspace(-2, 2, 9), 2), np.repeat([False, True], 9)
FREE, SCALED = {"distribution": "free"}, {"scale_terms": ["x"]}
# The errors' distribution, the slope of their log scale in x, and the fit that should allow for them.
ERRORS = {
    "normal": (stats.norm(), 0, FREE),
    "skewed (lognormal, σ = 0.7)": (stats.lognorm(0.7, loc=-1), 0, FREE),
    "heavy-tailed (t, 2 df)": (stats.t(2, loc=-1, scale=0.4), 0, FREE),
    "normal, spread rising with x": (stats.norm(), 0.25, SCALED),
}


def replicate(errors, spread: float, options: dict, replications: int, cases: int) -> np.ndarray:
    """For the plain normal fit and the other, as (replications, 2, 4): the slope, its interval, and the test's p."""
    random = np.random.default_rng(1)
    z = (np.r_[-np.inf, CUTS, np.inf] - SLOPE * (X + IS_B)[:, None]) / np.exp(spread * X)[:, None]
    shares = np.diff(errors.cdf(z)).ravel() / len(X)
    table = {
        "covariates": {
            "x": np.repeat(X, len(CUTS) + 1).tolist(),
            "g": np.where(IS_B, "b", "a").repeat(len(CUTS) + 1).tolist(),
        },
        "lower": [None, *CUTS] * len(X),
        "upper": [*CUTS, None] * len(X),
    }
    found = []
    for _ in range(replications):
        table["count"] = random.multinomial(cases, shares).tolist()
        for asked in ({}, options):
            fit = tabreg.fit_grouped(table, term_tests="none", **asked)
            row, test = fit.coefficients[1], fit.normality_test or fit.scale_test
            found.append((row.estimate, row.ci_low, row.ci_high, test.p_value if test else np.nan))
    return np.reshape(found, (replications, 2, 4))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--replications", type=int, default=1000)
    parser.add_argument("--cases", type=int, default=2000)
    arguments = parser.parse_args()
    print("| Errors | Fit | Bias | Standard deviation | Coverage | Its test rejects at 5% |\n|---|---|---|---|---|---|")
    for name, (errors, spread, options) in ERRORS.items():
        found = replicate(errors, spread, options, arguments.replications, arguments.cases)
        labels = ("normal", "free" if options is FREE else "`scale_terms`")
        for label, (slope, low, high, p_value) in zip(labels, found.transpose(1, 2, 0), strict=True):
            covered = ((low <= SLOPE) & (high >= SLOPE)).mean()
            rejects = "" if np.isnan(p_value).all() else f"{(p_value < 0.05).mean():.1%}"
            bias = slope.mean() / SLOPE - 1
            print(f"| {name} | {label} | {bias:+.1%} | {slope.std():.4f} | {covered:.1%} | {rejects} |")


if __name__ == "__main__":
    main()
