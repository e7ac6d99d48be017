"""Ordered probit, logit and complementary log-log fits."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from tabreg.documents.base import Notice
from tabreg.documents.errors import InputError
from tabreg.documents.likelihood import OrdinalFit, OrdinalRequest, Threshold
from tabreg.documents.limits import DEFAULT_LIMITS, Limits
from tabreg.documents.tabulation import Tabulation
from tabreg.estimate.arrays import Codes, Flags, Floats
from tabreg.estimate.likelihood.covariance import Variance, variance_of
from tabreg.estimate.likelihood.distributions import EXTREME, LOGISTIC, NORMAL
from tabreg.estimate.likelihood.engine import Clock, Solution
from tabreg.estimate.likelihood.goodness import Scheme, bracket_goodness, category_scores
from tabreg.estimate.likelihood.prediction import Predictor
from tabreg.estimate.likelihood.problem import Problem, pose, solve, tabulation_of, too_noisy
from tabreg.estimate.likelihood.report import coded, common_fields, rows_with_errors
from tabreg.estimate.likelihood.responses import CategoryResponder
from tabreg.estimate.likelihood.sample import Sample, informative, read_intervals, sums, with_pools
from tabreg.estimate.likelihood.thresholds import Ordered, free_cuts
from tabreg.estimate.terms import listed

_LINKS = {"probit": NORMAL, "logit": LOGISTIC, "cloglog": EXTREME}
_MOST_CATEGORIES = 1001


@np.errstate(all="ignore")
def fit_ordinal(request: OrdinalRequest, limits: Limits = DEFAULT_LIMITS) -> OrdinalFit:
    clock, family = Clock(limits), Ordered(_LINKS[request.link])
    table = tabulation_of(request, clock)
    warnings: list[Notice] = []
    sample, names = _read_categories(table, warnings)
    problem = pose(request, table, family, sample, clock, warnings)
    limits.require("max_parameters", problem.model.size + len(names) - 2, "The model has too many parameters")
    problem, solution = solve(problem)
    variance, scheme = variance_of(problem, solution), _scheme(problem, names)
    responder = CategoryResponder(family, solution.extras, scheme, [])
    predictor = Predictor.of(problem, solution.estimates, variance.matrix, responder)
    intercept, scores = problem.model.coding.matrix[0], None
    if family.distribution is NORMAL and not problem.noise_sd:
        latent = problem.design.dot(solution.coefficients) - intercept @ solution.coefficients - solution.state.terms[1]
        brackets = problem.sample.brackets
        labels = [_joined(names, *ends) for ends in zip(brackets.lower, brackets.upper, strict=True)]
        scores = category_scores(problem, solution, latent, labels)
    return OrdinalFit(
        **common_fields(problem, solution, variance, solution, first=1),
        link=request.link,
        sigma=None,
        thresholds=_thresholds(problem, solution, variance, scheme),
        category_scores=scores,
        goodness_of_fit=bracket_goodness(problem, solution, scheme),
        predictions=predictor.predictions(intercept),
        marginal_effects=predictor.marginal_effects(problem),
        warnings=problem.warnings,
    )


def _read_categories(table: Tabulation, warnings: list[Notice]) -> tuple[Sample, list[str]]:
    """Category k of those that hold someone becomes the interval from k to k + 1."""
    count = np.fromiter(table.count, np.float64, len(table.count))
    sample = with_pools(Sample.of(count, count, count), table)
    used = (sample.count > 0) | (table.noise is not None)
    codes, names = _declared(table) if table.category is not None else _from_brackets(table, used)
    if table.noise:
        ranks, names = _merge_swamped(codes, count, names, table.noise.count_sd, warnings)
    else:
        filled = sums(codes[used & (codes >= 0)], sample.count[used & (codes >= 0)], len(names)) > 0
        if not filled.all():
            empty = listed(name for name, kept in zip(names, filled, strict=True) if not kept)
            message = f"Categories that hold no one have no threshold of their own, and were left out: {empty}."
            warnings.append(Notice(code="empty_category", message=message))
        ranks, names = np.cumsum(filled) - 1, [name for name, kept in zip(names, filled, strict=True) if kept]
    if len(names) > _MOST_CATEGORIES:
        detail = (
            f"The outcome has {len(names):,} categories, and an ordinal fit takes {_MOST_CATEGORIES:,}. Merge some."
        )
        raise InputError("too_many_categories", detail)
    rank = np.append(ranks, 0)[codes]
    sample = replace(sample, lower=np.where(codes < 0, -np.inf, rank), upper=np.where(codes < 0, np.inf, rank + 1))
    sample = informative(sample, table.noise is not None, warnings)
    everything = (sample.lower == 0) & (sample.upper == len(names))
    if len(names) > 1 and everything.any():
        opened = replace(
            sample, lower=np.where(everything, -np.inf, sample.lower), upper=np.where(everything, np.inf, sample.upper)
        )
        sample = informative(opened, False, warnings)
    return sample, names


def _declared(table: Tabulation) -> tuple[Codes, list[str]]:
    names, column = table.categories or [], table.category or []
    code_of = {name: code for code, name in enumerate(names)}
    try:
        return np.fromiter(map(code_of.__getitem__, column), np.intp, len(column)), names
    except KeyError as missing:
        detail = f"Row {column.index(missing.args[0])} is in the category {missing}, which `categories` lacks."
        raise InputError("unknown_category", detail) from None


def _from_brackets(table: Tabulation, used: Flags) -> tuple[Codes, list[str]]:
    """The code is −1 for a row that is not `used` or has no bounds."""
    rows = read_intervals(table)
    if rows.variance.any():
        raise InputError("wrong_outcome", "An ordinal fit needs categories or brackets, not means and variances.")
    rows = rows.where(used & (np.isfinite(rows.lower) | np.isfinite(rows.upper)))
    if rows.brackets.overlap:
        detail = "Some brackets overlap, so they are not ordered categories. The grouped fit takes such brackets."
        raise InputError("overlapping_brackets", detail)
    codes = np.full(len(used), -1)
    codes[rows.rows] = rows.brackets.codes
    return codes, rows.brackets.labels()


def _merge_swamped(
    codes: Codes, count: Floats, names: list[str], sd: float, warnings: list[Notice]
) -> tuple[Codes, list[str]]:
    """Joins neighbours until each total is three times its noise. The model still holds for what is joined."""
    totals, rows = (sums(codes[codes >= 0], each[codes >= 0], len(names)) for each in (count, np.ones(len(count))))
    ranks, start, rank = np.zeros(len(names), np.intp), 0, 0
    for end in range(1, len(names) + 1):
        ranks[end - 1] = rank
        if totals[start:end].sum() > 3 * sd * np.sqrt(rows[start:end].sum()):
            start, rank = end, rank + 1
    if rank < 2:
        raise too_noisy()
    ranks = np.minimum(ranks, rank - 1)
    merged = [" + ".join(names[at] for at in np.flatnonzero(ranks == each)) for each in range(rank)]
    if rank < len(names):
        message = (
            f"Privacy noise swamps some categories, so they were joined: {listed(sorted(set(merged) - set(names)))}."
        )
        warnings.append(Notice(code="noise_swamps_category", message=message))
    return ranks, merged


def _joined(names: list[str], lower: float, upper: float) -> str:
    return " + ".join(names[int(lower) : int(upper)])


def _scheme(problem: Problem, names: list[str]) -> Scheme:
    cuts = free_cuts(problem.sample)
    if len(cuts) < len(names) - 1:
        message = "Some neighbouring categories are always pooled, or lost their cases, so they share their thresholds."
        problem.warn(Notice(code="joined_categories", message=message))
    return Scheme(cuts, [_joined(names, *ends) for ends in pairwise([0, *cuts, len(names)])], has_bounds=False)


def _thresholds(problem: Problem, solution: Solution, variance: Variance, scheme: Scheme) -> list[Threshold]:
    """The sums of the gaps, less the intercept that the coding gives."""
    size, width = len(scheme.cuts), problem.model.size
    matrix = np.tile(-coded(problem.model, variance)[0], (size, 1))
    matrix[:, width : width + size - 1] = np.tri(size, size - 1, -1)
    rows = rows_with_errors(
        [("", None)] * size, matrix, np.ones(size, bool), solution.estimates, variance, problem.request.confidence
    )
    return [
        Threshold(between=list(between), **{name: row[name] for name in row.keys() & Threshold.model_fields})
        for between, row in zip(pairwise(scheme.labels), rows, strict=True)
    ]
