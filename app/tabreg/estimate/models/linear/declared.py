"""Least squares as a declared model. The tables give the estimates, so only the covariance is taken from the rows."""

import numpy as np

from tabreg.documents.base import Notice
from tabreg.documents.limits import Limits
from tabreg.documents.linear import LinearFit, LinearRequest
from tabreg.documents.tables import Tables
from tabreg.estimate.design.matrix import build_design
from tabreg.estimate.models.linear.fit import solve
from tabreg.estimate.models.linear.report import report
from tabreg.estimate.models.linear.solution import Solution, within_range
from tabreg.estimate.postestimation.variance import Variance
from tabreg.estimate.survey.declared import Carried
from tabreg.estimate.survey.rows import Estimation

_SUPERSEDED = (
    "approximate_design_errors",
    "doubtful_design_errors",
    "rough_design_errors",
    "design_not_measured",
    "few_clusters",
)


def estimated(request: LinearRequest, limits: Limits) -> Estimation:
    table = request.tabulation
    assert table is not None
    solution, counts = solve(request, limits), np.array(table.count)
    design = build_design(table, request, limits, counts)[1]
    classical = solution.inverse * solution.residual / (solution.n - solution.model.size)
    total = classical if solution.covariance is None else solution.covariance
    variance = Variance(classical, total, solution.kind, clusters=solution.clusters, df=solution.design_df)
    residuals = np.array(table.lower) - design.dot(solution.estimates)
    return Estimation(solution.model, solution.estimates, variance, design.gram(counts), residuals, solution.warnings)


def reported(carried: Carried) -> LinearFit:
    with within_range():
        return report(*solved(carried))


def solved(carried: Carried) -> tuple[Solution, LinearRequest]:
    """With the request to report it by."""
    source = "tables" if isinstance(carried.content, Tables) else "tabulation"
    request = carried.request.model_copy(update={source: carried.content, "outcome": None})
    if carried.is_classical:
        return solve(request, carried.limits), request
    solution = solve(request.model_copy(update={"covariance": "auto", "cluster": None}), carried.limits)
    warnings = [each for each in solution.warnings if each.code not in _SUPERSEDED]
    warnings += [each for each in carried.warnings() if each not in warnings]
    if solution.first_stages:
        message = f"The tests of the instruments come from the tables, and rest on their {solution.kind} errors."
        warnings.append(Notice(code="needs_rows", message=message))
    variance = carried.sampling(carried.coordinates(solution.model, carried.gram(solution.model, request.terms)))
    solution.replace_sampling(variance.total, carried.declared.covariance)
    solution.warnings = warnings
    solution.clusters = variance.clusters
    solution.design_df = variance.df
    return solution, request
