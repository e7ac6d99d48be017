"""The covariance of a likelihood fit's estimates.

With I the information and J the Jacobian from the engine's parameters to the estimates, the bread is B = JI⁻¹ and the
classical covariance is BJ′. Robust and clustered errors come from `sandwich`, with the factors of Stata's `ml`. I is
the observed information, unless the family gives the expected one.
"""

from dataclasses import replace

from tabreg.documents.errors import InputError
from tabreg.estimate.arrays import Floats
from tabreg.estimate.likelihood.engine import Optimum, solve_positive
from tabreg.estimate.likelihood.origin import Uncertainty
from tabreg.estimate.likelihood.problem import FitProblem
from tabreg.estimate.postestimation.perturbation import Perturbation, coding_shifts, perturbation_of
from tabreg.estimate.postestimation.sandwich import Clusters, Sandwich
from tabreg.estimate.postestimation.variance import Variance
from tabreg.estimate.postestimation.within_rows import ASSUMED_TAILS, within_squares
from tabreg.estimate.survey.effects import APPROXIMATE, of_design

# The scores take a figure for each row and ancillary parameter. So many of those cost about as much as a table's cell.
_SCORES_PER_CELL = 25
_DESCRIPTIONS = {
    "classical": "The inverse of the {} information",
    "robust": "The sandwich of the {} information and the cases' scores, times n/(n − 1)",
    "clustered": "The sandwich of the {} information and the clusters' scores, times G/(G − 1)",
    "design": "Those of the survey's design",
}


def variance_of(problem: FitProblem, solution: Optimum, dispersion: float = 1.0) -> Variance:
    """A design effect is relative to errors that fit the outcome's spread, so a Poisson fit gives its `dispersion`."""
    kind = problem.request.covariance_kind
    likelihood, ancillary = solution.likelihood, len(solution.ancillary)
    if kind != "classical" or problem.noise_sd or problem.tabulation.rounding:
        what = "The table has too many rows and categories for sandwich errors"
        problem.clock.limits.require("max_cells", len(problem.sample) * ancillary / _SCORES_PER_CELL, what)
    if (expected := problem.family.expected_information(solution)) is not None:
        solution = replace(solution, information=expected)
    jacobian = likelihood.estimates(solution.state.parameters)[1]
    tables = problem.origin.uncertainty(solution) if problem.origin else None
    bread = solve_positive((tables or solution).information, jacobian.T).T
    inverse = sampling = bread @ jacobian.T
    description = _DESCRIPTIONS[kind].format("observed" if expected is None else "expected")
    clusters = None
    if kind != "classical":
        sandwich = Sandwich(bread, likelihood.scores(solution.state), likelihood.sample.count)
        if kind == "robust":
            sampling = _robust(problem, solution, sandwich)
        elif kind == "design":
            sampling = _design_based(problem, solution, sandwich, dispersion * inverse)
        else:
            sampling, clusters = _clustered(problem, sandwich)
    if tables:
        sampling = sampling + bread @ tables.sampled @ bread.T
        description += ", allowing for the sample of cells" * bool(tables.sampled.any())
    df = problem.tabulation.design.df if kind == "design" and problem.tabulation.design else None
    variance = Variance(inverse, sampling, kind, description, clusters, df)
    perturbation = _of_tables(problem, solution, tables) if tables else perturbation_of(problem, solution)
    if perturbation is None:
        return variance
    variance = variance.with_noise(perturbation.through(bread), perturbation.shifts)
    return replace(variance, description=f"{description}, with the {perturbation.cause}'s variance")


def _of_tables(problem: FitProblem, solution: Optimum, tables: Uncertainty) -> Perturbation | None:
    if tables.cause is None or tables.noise is None:
        return None
    shifts = coding_shifts(problem.model, problem.request, solution.coefficients)
    size = len(solution.estimates) if shifts is None else None
    return Perturbation(tables.cause, tables.noise[:size, :size], shifts)


def _robust(problem: FitProblem, solution: Optimum, sandwich: Sandwich) -> Floats:
    sample = solution.likelihood.sample
    if sample.n <= 1:
        raise InputError("invalid_covariance", "Robust errors need counts that sum to more than 1: they are cases.")
    if sample.variance.any() and not problem.family.has_linear_scores:
        detail = (
            "Robust errors need the skewness and kurtosis within each cell, which means and variances do not give. "
            "Give each value a row of its own, use clustered or classical errors, or ask the custodian to declare the "
            "model with a `design`. If no case is censored, the linear fit's robust errors are exact."
        )
        raise InputError("invalid_covariance", detail)
    return sandwich.robust(solution.likelihood.score_squares(solution.state), sample.n / (sample.n - 1))


def _design_based(problem: FitProblem, solution: Optimum, sandwich: Sandwich, classical: Floats) -> Floats:
    sample, squares = solution.likelihood.sample, solution.likelihood.score_squares(solution.state)
    design = problem.tabulation.design
    if design and design.effects and sample.variance.any() and not problem.family.has_linear_scores:
        squares = squares + within_squares(problem, solution)
        problem.warn(ASSUMED_TAILS)
    limits = problem.clock.limits
    found = of_design(problem.tabulation, sample.rows, sandwich, squares, classical, limits, sample.variance)
    # The design effects of a table that was made from two-way tables are themselves approximate.
    for notice in found.warnings or [APPROXIMATE] * bool(getattr(problem.request, "tables", None)):
        problem.warn(notice)
    return found.matrix


def _clustered(problem: FitProblem, sandwich: Sandwich) -> tuple[Floats, int]:
    clusters = Clusters.of(problem.tabulation, problem.request.cluster, problem.sample.rows, problem.sample.weight)
    for notice in clusters.warnings(problem.design, problem.sample.weight, len(sandwich.bread)):
        problem.warn(notice)
    return sandwich.clustered(clusters, check=problem.clock.check), clusters.count
