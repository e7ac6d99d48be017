"""Figures that Stata, Stewart and Cameron printed."""

import numpy as np
import pytest

from tests.estimate.likelihood.helpers import column, grouped

# UCLA Statistical Consulting's example of interval regression: the writing score, teacher's rating, reading score and
# bracket of GPA of 30 students. The second 15 repeat the first, but for two.
GPA_CUTS = [None, 2, 2.5, 3, 3.4, 3.8, 4, None]
FIRST_STUDENTS = [
    *[(175, 54, 150, 2), (125, 68, 250, 4), (70, 48, 150, 2), (50, 52, 50, 0), (70, 49, 250, 3)],
    *[(205, 53.5, 150, 4), (180, 72, 250, 5), (50, 50, 250, 1), (155, 57.5, 150, 3), (105, 69, 250, 4)],
    *[(55, 54.5, 50, 1), (90, 51.5, 50, 1), (70, 52, 50, 1), (135, 71, 150, 2), (150, 61, 350, 2)],
]
CHANGED = {3: (95, 52, 50, 1), 6: (180, 72, 300, 6)}


def one_case_a_row(brackets, ends, **covariates):
    return {
        "covariates": {name: list(map(float, values)) for name, values in covariates.items()},
        "count": [1] * len(brackets),
        "lower": [ends[at] for at in brackets],
        "upper": [ends[at + 1] for at in brackets],
    }


def test_statas_intreg():
    # intreg lgpa ugpa write rating read, robust. Stata stops short of the maximum, in the fourth digit.
    students = FIRST_STUDENTS + [CHANGED.get(at, student) for at, student in enumerate(FIRST_STUDENTS)]
    write, rating, read, brackets = zip(*students, strict=True)
    result = grouped(one_case_a_row(brackets, GPA_CUTS, write=write, rating=rating, read=read), covariance="robust")
    assert column(result) == pytest.approx([0.7927504, 0.0054281, 0.0185163, 0.0024199], rel=7e-4)
    assert column(result, "std_error") == pytest.approx([0.5138823, 0.001462, 0.0109571, 0.0011216], rel=1e-3)
    assert result.sigma == pytest.approx(0.3487792, abs=1e-5)
    assert result.log_likelihood == pytest.approx(-36.425896, abs=1e-4)


def assert_agrees_with_simulation(printed, ours, their_replications):
    """To three standard errors of the difference between the two simulations' means, and the printed rounding."""
    error = np.std(ours, axis=0, ddof=1) * np.sqrt(1 / len(ours) + 1 / their_replications)
    assert np.all(np.abs(np.mean(ours, axis=0) - printed) <= 3 * error + 5e-5), np.mean(ours, axis=0)


def test_stewarts_biases_with_a_lognormal_covariate():
    # Stewart (1982), Table 4, experiment 6: the mean bias in β₂ over 50 samples of 1,000.
    printed = {"initial": -0.1758, "moment": -0.1542, "two_iterations": -0.0674, "two_step": -0.0608, "ml": 0.0070}
    random = np.random.default_rng(1982)
    biases = []
    for _ in range(12):
        x1 = random.normal(size=1000)
        x2 = (random.lognormal(size=1000) - np.exp(0.5)) / np.sqrt(np.e * (np.e - 1))
        y = 5 + x1 + x2 + random.normal(scale=np.sqrt(2), size=1000)
        table = one_case_a_row(np.searchsorted(np.arange(1, 10), y), [None, *range(1, 10), None], x1=x1, x2=x2)
        biases.append([column(grouped(table, method=method, term_tests="none"))[2] - 1 for method in printed])
    assert_agrees_with_simulation(list(printed.values()), biases, 50)
    assert np.all(np.diff(np.mean(biases, axis=0)) > 0)


@pytest.mark.parametrize(
    ("sigma", "width", "printed"),
    # Cameron (1985), Table 1: the mean of σ and of its standard error over 100 samples, by midpoints and by grouping.
    # Her coarsest rows depend on her one draw of x, which `examples/replication/cameron.py` allows for.
    [(0.1, 0.2, [0.1153, 0.0057, 0.0997, 0.0065]), (0.5, 0.5, [0.5190, 0.0260, 0.4984, 0.0270])],
)
def test_camerons_estimates_of_sigma(sigma, width, printed):
    random = np.random.default_rng(1985)
    estimates = []
    for x in random.uniform(size=(20, 200)):
        y = 1 + 2 * x + sigma * random.normal(size=200)
        table = {"covariates": {"x": x.tolist()}, "count": [1] * 200, "mean": (np.floor(y / width) * width).tolist()}
        options = {"rounded": {"width": width, "direction": "down"}, "term_tests": "none"}
        fits = [grouped(table, method=method, **options) for method in ("midpoint", "ml")]
        estimates.append([figure for fit in fits for figure in (fit.sigma, fit.sigma_std_error)])
    assert_agrees_with_simulation(printed, estimates, 100)
