"""The linear fit: least squares on the rows, from their aggregates."""

from dataclasses import replace

from tabreg.documents.errors import InputError
from tabreg.documents.limits import DEFAULT_LIMITS, Limits
from tabreg.documents.linear import Covariance, LinearFit, LinearRequest
from tabreg.estimate.models.linear.cells import solve_cells
from tabreg.estimate.models.linear.design_based import use_design
from tabreg.estimate.models.linear.instruments import solve_instrumented
from tabreg.estimate.models.linear.noisy import solve_noisy_cells, solve_noisy_tables
from tabreg.estimate.models.linear.pairwise import CELLS_NEEDED, select
from tabreg.estimate.models.linear.report import report
from tabreg.estimate.models.linear.rounded import solve_rounded_tables
from tabreg.estimate.models.linear.solution import Solution, within_range
from tabreg.estimate.models.linear.tables import solve_tables
from tabreg.estimate.outcome import with_chosen_outcome
from tabreg.estimate.survey.effects import APPROXIMATE
from tabreg.estimate.survey.weights import surveyed


def fit_linear(request: LinearRequest, limits: Limits = DEFAULT_LIMITS) -> LinearFit:
    with within_range():
        return report(solve(request, limits), request)


def solve(request: LinearRequest, limits: Limits) -> Solution:
    request = with_chosen_outcome(surveyed(request), needs_mean=True)
    if not request.instruments:
        return _least_squares(request, limits)
    solution = solve_instrumented(request, lambda each: _least_squares(each, limits))
    if solution.kind == "design" and APPROXIMATE not in solution.warnings:
        solution.warnings.append(APPROXIMATE)
    return solution


def _least_squares(request: LinearRequest, limits: Limits) -> Solution:
    tables, tabulation, kind = request.tables, request.tabulation, _covariance_kind(request)
    table = tables or tabulation
    if table is None or request.release is not None or (tables and tabulation):
        raise InputError("invalid_source", "Give exactly one of `release`, `tables` and `tabulation`.")
    if kind != "classical" and table.noise:
        detail = f"A private release cannot give {kind} errors. Its default errors allow for sampling and noise."
        raise InputError("invalid_covariance", detail)
    if tabulation:
        if tabulation.noise:
            return solve_noisy_cells(tabulation, tabulation.noise, request, limits)
        return solve_cells(tabulation, request, kind, limits)
    if tables is None or kind not in ("classical", "design"):
        detail = f"Pairwise tables cannot give {kind} errors, which need {CELLS_NEEDED}; or a `design` in the spec."
        raise InputError("needs_cells", detail)
    data = select(tables, request.terms, limits)
    if tables.noise:
        solution = solve_noisy_tables(data, tables.noise, request, limits)
    elif tables.rounding:
        solution = solve_rounded_tables(data, tables.rounding.base, request, limits)
    else:
        solution = solve_tables(data, request, limits)
    if kind == "design":
        use_design(solution, tables)
    if request.varies_covariates:
        solution.model = replace(solution.model, derivations=data.derivations(request))
    return solution


def _covariance_kind(request: LinearRequest) -> Covariance:
    if request.cluster is None:
        return "classical" if request.covariance == "auto" else request.covariance
    if request.covariance in ("HC0", "HC2", "HC3"):
        detail = f'{request.covariance} errors cannot be clustered. Use "covariance": "clustered", or drop `cluster`.'
        raise InputError("invalid_covariance", detail)
    return "clustered"
