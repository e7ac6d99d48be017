"""What every likelihood model needs in order to be declared: to hand over a fit of the rows, and to report one."""

from dataclasses import dataclass

import numpy as np

from tabreg.documents.likelihood import Convergence
from tabreg.documents.tabulation import Tabulation
from tabreg.estimate.arrays import Floats
from tabreg.estimate.design.matrix import Design, design_of
from tabreg.estimate.design.model import Model
from tabreg.estimate.design.scale import ScaleDesign
from tabreg.estimate.likelihood.engine import Clock, Optimum
from tabreg.estimate.likelihood.family import Family
from tabreg.estimate.likelihood.problem import FitProblem
from tabreg.estimate.likelihood.sample import Sample
from tabreg.estimate.outcome import outcome_name
from tabreg.estimate.postestimation.covariance import variance_of
from tabreg.estimate.postestimation.hypotheses import tests_part
from tabreg.estimate.postestimation.results import SharedParts, coefficients_part
from tabreg.estimate.postestimation.scale import at_unit_scale
from tabreg.estimate.postestimation.variance import Variance
from tabreg.estimate.survey.declared import Carried
from tabreg.estimate.survey.rows import Estimation


def estimation_of(problem: FitProblem, optimum: Optimum) -> Estimation:
    sample, scale = problem.sample, problem.scale
    scores = np.zeros(len(problem.tabulation.count))
    scores[sample.rows] = optimum.likelihood.scores(optimum.state).by_eta
    return Estimation(
        problem.model,
        optimum.estimates,
        variance_of(problem, optimum),
        problem.design.gram(sample.count),
        scores,
        problem.warnings,
        (scale.model, scale.design.gram(sample.count)) if scale else None,
    )


@dataclass(frozen=True)
class CarriedFit:
    """A problem with no rows, and the solution that the release gives for it."""

    problem: FitProblem
    estimates: Floats
    variance: Variance
    people: float

    @staticmethod
    def of(carried: Carried, family: Family, ancillary: int) -> "CarriedFit":
        """The family has so many `ancillary` parameters."""
        request = carried.request
        model = carried.model(request.terms, carried.declared.columns)
        of_scale = scale = None
        if carried.declared.scale_columns and getattr(request, "scale_terms", None):
            scale_model = carried.model(request.scale_terms, carried.declared.scale_columns)
            of_scale = scale_model, carried.gram(scale_model, request.scale_terms)
            scale = ScaleDesign(scale_model, _no_rows(scale_model), of_scale[1][0, 1:] / of_scale[1][0, 0])
        coordinates = carried.coordinates(model, carried.gram(model, request.terms), ancillary, of_scale)
        warnings = [*carried.warnings(), *model.warnings]
        table = Tabulation.model_construct(outcome=outcome_name(carried.content), count=[])
        nobody = Sample.of(np.zeros(0), np.zeros(0), np.zeros(0))
        problem = FitProblem(
            request, table, family, nobody, model, _no_rows(model), Clock(carried.limits), warnings, scale
        )
        return CarriedFit(
            problem, carried.estimates(coordinates), carried.variance(coordinates), carried.content.people
        )

    def shared_parts(self, first: int = 0) -> SharedParts:
        """`first` is 1 for a fit that has no intercept."""
        problem = self.problem
        reported = at_unit_scale(problem.scale if first else None, self.estimates, self.variance)
        coefficients = coefficients_part(problem.model, problem.request, *reported, problem.warnings, first)
        coefficients["standard_errors"] += (
            " The custodian fitted this model on the rows, which gives no likelihood here."
        )
        return SharedParts(
            outcome=problem.tabulation.outcome,
            n=self.people,
            log_likelihood=None,
            aic=None,
            bic=None,
            reconstruction=None,
            convergence=Convergence(iterations=0, largest_gradient=None, condition_number=None),
            **coefficients,
            **tests_part(problem, None, self.estimates[: problem.model.size], self.variance),
        )

    def sigma(self) -> tuple[float, Floats]:
        """One that is the first ancillary parameter, with its gradient."""
        at = self.problem.model.size
        return float(self.estimates[at]), np.eye(1, len(self.estimates), at)[0]


def _no_rows(model: Model) -> Design:
    codes = {name: np.zeros(0, np.intp) for name in model.basis.factors}
    return design_of(model.basis, codes, {name: np.zeros(0) for name in model.basis.numerics}, 0, model.kept)
