"""Stewart's `initial` and `moment` from two-way tables: each is a linear fit of the brackets' scores."""

from dataclasses import replace

import numpy as np

from tabreg.documents.base import Notice, listed
from tabreg.documents.errors import InputError
from tabreg.documents.grouped import GroupedFit, GroupedRequest, Marginal
from tabreg.documents.likelihood import Convergence
from tabreg.documents.tables import FactorTable, OutcomeMoments, Tables
from tabreg.documents.tabulation import Tabulation
from tabreg.estimate.arrays import Floats
from tabreg.estimate.design.terms import parse_terms, term_name
from tabreg.estimate.families.location_scale import LocationScale
from tabreg.estimate.families.responses import ValueResponder
from tabreg.estimate.likelihood.engine import Clock
from tabreg.estimate.likelihood.sample import Sample, informative, read_intervals
from tabreg.estimate.likelihood.scheme import Scheme
from tabreg.estimate.models.grouped.brackets import for_family, gap_warnings, scores_of
from tabreg.estimate.models.grouped.stewart import MarginalFit
from tabreg.estimate.models.linear.consistency import count_error
from tabreg.estimate.models.linear.pairwise import Pairwise, select
from tabreg.estimate.models.linear.rounded import consistent_counts
from tabreg.estimate.models.linear.rounding_errors import RoundingErrors
from tabreg.estimate.models.linear.solution import Solution
from tabreg.estimate.models.linear.tables import centred_products, solve_tables
from tabreg.estimate.models.reconstruction.layout import OutcomeLayout, factor_layout
from tabreg.estimate.models.reconstruction.source import as_factors
from tabreg.estimate.outcome import outcome_factor
from tabreg.estimate.postestimation.hypotheses import wald_tests
from tabreg.estimate.postestimation.inference import nullable
from tabreg.estimate.postestimation.prediction import Predictor
from tabreg.estimate.postestimation.results import coefficients_part
from tabreg.estimate.postestimation.variance import Variance
from tabreg.estimate.rounding.margins import ConsistentCounts
from tabreg.estimate.rounding.means import MeanErrors
from tabreg.estimate.survey.effects import rough

_CELLS = 'a `tabulation`, or a release with "layout": "cells" and the outcome\'s `brackets`'
_NEED_CELLS = (
    "cluster",
    "marginal_effects",
    "compare_midpoint",
    "rank_distributions",
    "test_cut_points",
    "rounded",
    "scale_terms",
    "density",
)


def bracket_layout(tables: Tables) -> OutcomeLayout:
    return factor_layout(_bracket(tables))


def _bracket(tables: Tables) -> FactorTable:
    if (factor := outcome_factor(tables)) is None:
        detail = f"A grouped fit needs {_CELLS}; or two-way tables in which one factor has `lower` and `upper`."
        raise InputError("wrong_layout", detail)
    if factor.lower is None:
        raise InputError("wrong_outcome", f"The levels of {factor.name!r} have no bounds. Use the ordinal fit.")
    return factor


def needs_only_scores(request: GroupedRequest) -> bool:
    """Whether it asks for one of these methods from two-way tables that are not the whole cross-classification."""
    tables = request.tables
    if tables is None or request.tabulation or request.release or request.method not in ("initial", "moment"):
        return False
    names = _variables(request, tables)
    return len(names) > 1 or any(each.name in names for each in tables.numerics)


def _covariates(tables: Tables) -> list[str]:
    bracket = _bracket(tables)
    return [each.name for each in tables.factors if each is not bracket] + [each.name for each in tables.numerics]


def _variables(request: GroupedRequest, tables: Tables) -> list[str]:
    return [term_name(term) for term in parse_terms(request.terms, _covariates(tables))[1:]]


def _with_counts(tables: Tables, consistent: Tables) -> Tables:
    """A small cell may have been taken a little below 0."""
    margins = {each.name: each.counts for each in consistent.factors}
    factors = [
        each.model_copy(update={"counts": margins[each.name]}) for each in tables.factors if each.name in margins
    ]
    crosstabs = [
        each.model_copy(update={"counts": np.maximum(each.counts, 0).tolist()}) for each in consistent.crosstabs
    ]
    return tables.model_copy(update={"n": consistent.n, "factors": factors, "crosstabs": crosstabs})


class TwoWay:
    """The tables that a model uses, checked against each other with the bracket as one more factor."""

    def __init__(self, request: GroupedRequest, clock: Clock):
        tables = request.tables
        assert tables is not None
        if tables.noise:
            raise InputError("unsupported_method", f"`{request.method}` is not valid under privacy noise. Use `ml`.")
        self.request, self.tables, self.bracket, self.limits = request, tables, _bracket(tables), clock.limits
        self.names = _covariates(tables)
        self.data = as_factors(tables, [*_variables(request, tables), self.bracket.name], clock.limits)
        self.warnings: list[Notice] = []
        count_error(self.data, [] if tables.rounding else self.warnings)
        self.published, self.counts = tables, None
        if tables.rounding:
            self.counts = consistent_counts(self.data, tables.rounding.base, clock.limits)
            self.tables = _with_counts(tables, self.counts.tables)
            self.bracket = _bracket(self.tables)
            self.data = as_factors(self.tables, [term_name(term) for term in self.data.terms], clock.limits)
        self.factors = self.data.factors[:-1]

    def _crosstab(self, factor: FactorTable) -> Floats:
        return self.data.joint[self.data.spans[factor.name], self.data.spans[self.bracket.name]]

    def fit(self, family: LocationScale, clock: Clock) -> GroupedFit:
        request, bracket = self.request, self.bracket
        self._require_supported()
        totals = Tabulation(count=bracket.counts, lower=bracket.lower, upper=bracket.upper)
        rows = for_family(read_intervals(totals), family, noisy=False)
        sample = informative(rows, False, [])
        if sample.n < rows.n:
            raise InputError("wrong_outcome", f"A level of {bracket.name!r} has neither `lower` nor `upper`.")
        self._refuse_separation(sample)
        marginal = MarginalFit(family, sample.brackets, sample.brackets.totals(sample.count))
        scores = scores_of(request.scores, rows, sample, family)
        solutions: list[Solution] = []
        by_level = np.zeros(len(bracket.levels))

        def regress(values: Floats) -> tuple[Floats, float]:
            by_level[sample.rows] = values[sample.brackets.codes]
            solutions.append(solve_tables(self._scored(sample, by_level[sample.rows]), request, self.limits))
            return solutions[0].estimates.copy(), solutions[0].residual

        given = None if scores is None else family.transform(scores)
        found = marginal.approximate(regress, given, moment=request.method == "moment")
        model = replace(solutions[0].model, names=self.names, derivations=self.data.derivations(request))
        covariance = np.pad(solutions[0].inverse, (0, 1)) * found.unit_variance
        description = (
            "Those of least squares on the scores, scaled as the coefficients are. They take σ and the scores as known"
        )
        variance = Variance(covariance, covariance, "classical", description)
        if request.covariance == "design" and (design := self.tables.design):
            scaled = rough(design, covariance)
            variance = Variance(covariance, scaled.matrix, "design", f"{description}, for the design", df=design.df)
            self.warnings += scaled.warnings
        if self.counts is not None:
            # `moment` multiplies the least-squares slopes by one factor.
            slopes = solutions[0].estimates[1:]
            factor = found.coefficients[1:] @ slopes / (slopes @ slopes)
            noise = factor**2 * self._rounding_variance(self.counts, solutions[0], by_level)
            variance = variance.with_noise(np.pad(noise, (0, 1)), None)
        warnings = self._warnings(solutions[0]) + ([] if bracket.closed else gap_warnings(rows))
        null_test, term_tests = wald_tests(model, found.coefficients, variance)
        cuts = rows.brackets.cuts if request.cut_points is None else np.array(request.cut_points)
        responder = ValueResponder(
            family,
            family.distribution,
            found.sigma,
            Scheme.of(cuts, bracket.closed),
            request.quantiles,
            gives_gini=True,
        )
        return GroupedFit(
            **coefficients_part(model, request, found.estimates, variance, warnings),
            log_likelihood=None,
            aic=None,
            bic=None,
            outcome=bracket.name,
            n=self.published.n,
            sigma=found.sigma,
            null_test=null_test,
            term_tests=[] if request.term_tests == "none" else term_tests,
            predictions=Predictor(request, model, found.estimates, variance, responder, clock, warnings).predictions(),
            convergence=Convergence(iterations=1, largest_gradient=None, condition_number=None),
            distribution=request.distribution,
            form=request.form,
            method=request.method,
            marginal=Marginal(mean=marginal.mean, sigma=marginal.sd),
            warnings=warnings,
        )

    def _require_supported(self) -> None:
        request = self.request
        asked = [name for name in _NEED_CELLS if getattr(request, name)]
        asked += [request.covariance] * (request.covariance not in ("auto", "classical", "design"))
        if asked:
            detail = f"With the method `{request.method}`, `{asked[0]}` needs {_CELLS}. Use `ml`."
            raise InputError("needs_cells", detail)

    def _refuse_separation(self, sample: Sample) -> None:
        for factor in self.factors:
            counts = self._crosstab(factor)[:, sample.rows]
            lacking = (counts @ np.isfinite(sample.lower) == 0) | (counts @ np.isfinite(sample.upper) == 0)
            if names := [f"{factor.name}={factor.levels[at]}" for at in np.flatnonzero(lacking & counts.any(axis=1))]:
                detail = f"Every case of {listed(names)} lies in one open bracket, so the effect is infinite."
                raise InputError("separation", f"{detail} Merge levels: two-way tables cannot leave cases out.")

    def _scored(self, sample: Sample, scores: Floats) -> Pairwise:
        """The tables of a linear fit whose outcome is each case's score."""
        n, mean = sample.n, np.average(scores, weights=sample.count)
        outcome = OutcomeMoments(mean=mean, sum_of_squares=sample.count @ scores**2 * self.tables.n / n)
        factors, numerics = [], []
        for factor in self.factors:
            counts = self._crosstab(factor)[:, sample.rows]
            factors.append(factor.model_copy(update={"means": nullable(counts @ scores / counts.sum(axis=1))}))
        for numeric in self.tables.numerics:
            deviations = np.array(numeric.level_deviations[self.bracket.name], np.float64)[sample.rows]
            if np.isnan(deviations).any():
                raise InputError("missing_means", f"{numeric.name!r} needs a mean for each bracket that has cases.")
            covariance = float(sample.count @ (deviations * (scores - mean)) / max(n - 1, 1))
            numerics.append(numeric.model_copy(update={"outcome_covariance": covariance}))
        tables = self.tables.model_copy(update={"outcome": outcome, "factors": factors, "numerics": numerics})
        return select(tables, [term_name(term) for term in self.data.terms[:-1]], self.limits)

    def _rounding_variance(self, counts: ConsistentCounts, solution: Solution, scores: Floats) -> Floats:
        """Of the least-squares estimates. The outcome is the bracket's dummies times their `scores`."""
        blank = {
            "outcome": OutcomeMoments(name=self.bracket.name, mean=0),
            "factors": [each.model_copy(update={"means": [0] * len(each.levels)}) for each in counts.tables.factors],
            "numerics": [each.model_copy(update={"outcome_covariance": 0}) for each in self.tables.numerics],
        }
        data = select(
            counts.tables.model_copy(update=blank), [term_name(each) for each in self.data.terms], self.limits
        )
        moments = centred_products(data, 0)
        errors = RoundingErrors(
            data, counts, MeanErrors(self.published.as_published(), counts.base), moments.means, moments.scales
        )
        positions = replace(data, terms=data.terms[:-1]).positions(solution.model.basis)[solution.model.kept]
        weights = np.zeros(len(moments.products))
        weights[positions] = -solution.estimates
        weights[1:][data.spans[self.bracket.name]] = scores
        carry = solution.inverse @ errors.to_scores(positions, moments.shares)
        return np.asarray(carry @ errors.covariance(weights[1:]) @ carry.T)

    def _warnings(self, solution: Solution) -> list[Notice]:
        message = (
            "This method does not use the likelihood, so its value, its distance from the maximum, AIC, BIC and the "
            "goodness of fit are null, and the tests are Wald tests."
        )
        # The means of the scores disagree only because the counts do, and counts that were made to agree are not whole.
        ours = ("margins_disagree", "means_disagree", *(["fractional_counts"] if self.counts else []))
        own = [each for each in solution.warnings if each.code not in ours]
        return [*self.warnings, *own, *solution.model.warnings, Notice(code="no_likelihood", message=message)]
