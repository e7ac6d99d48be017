"""Tests against the null model and of each term. A term is tested given every term that does not contain it.

The likelihood-ratio statistic is 2(ℓ₁ − ℓ₀), from the maxima with and without the term. It needs a true likelihood, so
sandwich errors and noisy or rounded counts get Wald's statistic. Either is χ² on the number of parameters that the term
adds.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Literal, TypedDict

import numpy as np
from scipy import special

from tabreg.documents.base import Notice
from tabreg.documents.errors import InputError
from tabreg.documents.likelihood import ChiSquareTest, TermChiSquare
from tabreg.estimate.arrays import Flags, Floats
from tabreg.estimate.design.model import Model
from tabreg.estimate.design.terms import Term, term_name
from tabreg.estimate.likelihood.engine import Optimum
from tabreg.estimate.likelihood.maximum import maximise, maximise_null
from tabreg.estimate.likelihood.problem import FitProblem
from tabreg.estimate.postestimation.inference import finite
from tabreg.estimate.postestimation.term_tests import nested_models, spanned_terms, term_hypotheses
from tabreg.estimate.postestimation.variance import Variance

# Terms are tested by refitting, unasked, while terms × (rows + parameters³/`_CUBES_PER_ROW`) stays within this,
# which takes about a second.
AUTOMATIC_REFITS = 500_000
# Factorising the information costs about as much as a row's likelihood for each so many of parameters³.
_CUBES_PER_ROW = 5000


class TestsPart(TypedDict):
    null_log_likelihood: float | None
    null_test: ChiSquareTest
    term_tests: list[TermChiSquare]


def chi_square(test: Literal["likelihood_ratio", "wald", "score"], statistic: float, df: int) -> ChiSquareTest:
    statistic = np.maximum(statistic, 0) if df > 0 else np.nan
    return ChiSquareTest(test=test, statistic=finite(statistic), df=df, p_value=finite(special.chdtrc(df, statistic)))


def wald_test(rows: Floats, estimates: Floats, variance: Variance) -> ChiSquareTest:
    test = chi_square("wald", variance.wald(rows, estimates), len(rows))
    test.p_value = None if test.statistic is None else finite(variance.wald_p_value(test.statistic, test.df))
    return test


def _of_term(term: Term, test: ChiSquareTest) -> TermChiSquare:
    return TermChiSquare(
        term=term_name(term), test=test.test, statistic=test.statistic, df=test.df, p_value=test.p_value
    )


def likelihood_or_nan(problem: FitProblem, fit: Callable[[], Optimum], what: str) -> float:
    try:
        return fit().state.value
    except InputError as error:
        if error.code == "limit_exceeded":
            raise
        problem.warn(Notice(code="no_test", message=f"A test is null, as {what} has no maximum. {error.detail}"))
        return np.nan


def wald_tests(model: Model, coefficients: Floats, variance: Variance) -> tuple[ChiSquareTest, list[TermChiSquare]]:
    classical = variance.classical[: model.size, : model.size]
    hypotheses = zip(model.basis.terms[1:], term_hypotheses(model, classical), strict=True)
    terms = [_of_term(term, wald_test(rows, coefficients, variance)) for term, rows in hypotheses]
    return wald_test(np.eye(model.size)[1:], coefficients, variance), terms


def _has_likelihood(problem: FitProblem, variance: Variance) -> bool:
    return not (problem.is_private or problem.tabulation.is_weighted or variance.kind == "design")


def compares_likelihoods(problem: FitProblem, variance: Variance) -> bool:
    """Whether the tests are likelihood ratios, where a maximum exists."""
    wanted = problem.request.term_tests
    return (
        variance.noise is None
        and _has_likelihood(problem, variance)
        and (wanted == "likelihood_ratio" or (wanted != "wald" and variance.kind == "classical"))
    )


def tests_part(problem: FitProblem, best: Optimum | None, coefficients: Floats, variance: Variance) -> TestsPart:
    """Likelihood ratios are those at the maximum, `best`. Wald tests use the reported `coefficients`."""
    request, model = problem.request, problem.model
    null_test, term_tests = wald_tests(model, coefficients, variance)
    null, wanted = np.nan, request.term_tests
    if best is not None and _has_likelihood(problem, variance):
        arguments = (problem.family, problem.sample, problem.design, problem.clock)
        null = likelihood_or_nan(problem, lambda: maximise_null(*arguments), "the null model")
        if variance.noise is not None:
            if wanted == "likelihood_ratio":
                message = "A likelihood ratio would leave out the variance of the rounding, so these are Wald tests."
                problem.warn(Notice(code="wald_tests", message=message))
        elif compares_likelihoods(problem, variance):
            null_test = chi_square("likelihood_ratio", 2 * (best.state.value - null), model.size - 1)
            if wanted == "likelihood_ratio" or (wanted == "auto" and _affordable(problem)):
                term_tests = _likelihood_ratios(problem, best, null)
    elif wanted == "likelihood_ratio":
        problem.warn(Notice(code="wald_tests", message="There is no likelihood to compare, so these are Wald tests."))
    if wanted == "none":
        term_tests = []
    else:
        problem.warnings.extend(spanned_terms(model, [each.df for each in term_tests]))
    if any(each.test == "wald" and each.statistic is None and each.df for each in [null_test, *term_tests]):
        message = "A Wald test is null, because the covariance is singular: there are too few clusters or cells."
        problem.warn(Notice(code="no_test", message=message))
    return TestsPart(null_log_likelihood=finite(null), null_test=null_test, term_tests=term_tests)


def _affordable(problem: FitProblem) -> bool:
    terms = len(problem.model.basis.terms) - 1
    if terms <= 1 or terms * (len(problem.sample) + problem.model.size**3 / _CUBES_PER_ROW) <= AUTOMATIC_REFITS:
        return True
    message = (
        'The table is large, so each term has a Wald test. Set "term_tests": "likelihood_ratio" to refit for each.'
    )
    problem.warn(Notice(code="wald_tests", message=message))
    return False


def _likelihood_ratios(problem: FitProblem, best: Optimum, null: float) -> list[TermChiSquare]:
    model = problem.model
    known = {(np.arange(model.basis.size) == 0).tobytes(): null}

    def maximum(columns: Flags) -> float:
        if columns.sum() == model.size:
            return best.state.value
        if columns.tobytes() not in known:
            smaller = (problem.family, problem.sample, replace(problem.design, kept=columns), problem.clock, best)
            known[columns.tobytes()] = likelihood_or_nan(problem, lambda: maximise(*smaller), "a smaller model")
        return known[columns.tobytes()]

    tests = []
    for term, pair in zip(model.basis.terms[1:], nested_models(model), strict=True):
        statistic = 2 * (maximum(pair.larger) - maximum(pair.smaller)) if pair.df else np.nan
        tests.append(_of_term(term, chi_square("likelihood_ratio", statistic, pair.df)))
    return tests
