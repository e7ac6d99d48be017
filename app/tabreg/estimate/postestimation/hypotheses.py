"""Tests against the null model and of each term. A term is tested given every term that does not contain it."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from tabreg.documents.base import Notice
from tabreg.documents.errors import InputError
from tabreg.documents.likelihood import ChiSquareTest, TermChiSquare
from tabreg.estimate.arrays import Flags, Floats
from tabreg.estimate.design.model import Model
from tabreg.estimate.design.terms import term_name
from tabreg.estimate.likelihood.engine import Optimum
from tabreg.estimate.likelihood.maximum import maximise, maximise_null
from tabreg.estimate.likelihood.problem import FitProblem
from tabreg.estimate.postestimation.covariance import Variance
from tabreg.estimate.postestimation.inference import nullable
from tabreg.estimate.postestimation.term_tests import term_columns, term_hypotheses, wald

# Terms are tested by refitting, unasked, while terms × (rows + parameters³/5,000) stays within this.
AUTOMATIC_REFITS = 500_000


def chi_square(test: str, statistic: float, df: int) -> dict[str, Any]:
    statistic = np.maximum(statistic, 0) if df > 0 else np.nan
    value, p_value = nullable(np.array([statistic, special.chdtrc(df, statistic)]))
    return {"test": test, "statistic": value, "df": df, "p_value": p_value}


def likelihood_or_nan(problem: FitProblem, fit: Callable[[], Optimum], what: str) -> float:
    try:
        return fit().state.value
    except InputError as error:
        if error.code == "limit_exceeded":
            raise
        problem.warn(Notice(code="no_test", message=f"A test is null, as {what} has no maximum. {error.detail}"))
        return np.nan


def wald_tests(model: Model, coefficients: Floats, variance: Variance) -> tuple[ChiSquareTest, list[TermChiSquare]]:
    covariance, inverse = (each[: model.size, : model.size] for each in (variance.matrix, variance.inverse))

    def test(rows: Floats) -> dict[str, Any]:
        own = rows @ covariance @ rows.T
        vanishes = (own.diagonal() < 1e-12 * np.einsum("ij,ij->i", rows @ inverse, rows)).any()
        return chi_square("wald", np.nan if vanishes else wald(rows @ coefficients, own), len(rows))

    hypotheses = zip(model.basis.terms[1:], term_hypotheses(model, inverse), strict=True)
    terms = [TermChiSquare(term=term_name(term), **test(rows)) for term, rows in hypotheses]
    return ChiSquareTest(**test(np.eye(model.size)[1:])), terms


def hypothesis_fields(
    problem: FitProblem, best: Optimum | None, coefficients: Floats, variance: Variance
) -> dict[str, Any]:
    """Likelihood ratios are those at the maximum, `best`. Wald tests use the reported `coefficients`."""
    request, model = problem.request, problem.model
    null_test, term_tests = wald_tests(model, coefficients, variance)
    null, wanted = np.nan, request.term_tests
    if best is not None and not problem.noise_sd:
        arguments = (problem.family, problem.sample, problem.design, problem.clock)
        null = likelihood_or_nan(problem, lambda: maximise_null(*arguments), "the null model")
        if wanted == "likelihood_ratio" or (wanted != "wald" and variance.kind == "classical"):
            null_test = ChiSquareTest(**chi_square("likelihood_ratio", 2 * (best.state.value - null), model.size - 1))
            if wanted == "likelihood_ratio" or (wanted == "auto" and _affordable(problem)):
                term_tests = _likelihood_ratios(problem, best, null)
    elif wanted == "likelihood_ratio":
        problem.warn(Notice(code="wald_tests", message="There is no likelihood to compare, so these are Wald tests."))
    term_tests = [] if wanted == "none" else term_tests
    if any(each.test == "wald" and each.statistic is None and each.df for each in [null_test, *term_tests]):
        message = "A Wald test is null, because the covariance is singular: there are too few clusters or cells."
        problem.warn(Notice(code="no_test", message=message))
    return {"null_log_likelihood": nullable(np.array([null]))[0], "null_test": null_test, "term_tests": term_tests}


def _affordable(problem: FitProblem) -> bool:
    terms = len(problem.model.basis.terms) - 1
    if terms <= 1 or terms * (len(problem.sample) + problem.model.size**3 / 5000) <= AUTOMATIC_REFITS:
        return True
    message = (
        'The table is large, so each term has a Wald test. Set "term_tests": "likelihood_ratio" to refit for each.'
    )
    problem.warn(Notice(code="wald_tests", message=message))
    return False


def _likelihood_ratios(problem: FitProblem, best: Optimum, null: float) -> list[TermChiSquare]:
    model = problem.model
    known = {np.ones(model.size, bool).tobytes(): best.state.value, (np.arange(model.size) == 0).tobytes(): null}

    def maximum(columns: Flags) -> float:
        if columns.tobytes() not in known:
            kept = model.kept.copy()
            kept[model.kept] = columns
            smaller = (problem.family, problem.sample, replace(problem.design, kept=kept), problem.clock, best)
            known[columns.tobytes()] = likelihood_or_nan(problem, lambda: maximise(*smaller), "a smaller model")
        return known[columns.tobytes()]

    tests = []
    for term, (own, others) in zip(model.basis.terms[1:], term_columns(model), strict=True):
        statistic, df = 2 * (maximum(own | others) - maximum(others)), int((own & ~others).sum())
        tests.append(TermChiSquare(term=term_name(term), **chi_square("likelihood_ratio", statistic, df)))
    return tests
