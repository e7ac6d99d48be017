"""A request with its sample and design, and its solution once the cells that have no estimate are dealt with."""

from dataclasses import dataclass, replace

import numpy as np

from tabreg.documents.base import Notice, listed
from tabreg.documents.errors import InputError
from tabreg.documents.likelihood import LikelihoodRequest
from tabreg.documents.tables import Tables
from tabreg.documents.tabulation import Tabulation
from tabreg.estimate.arrays import Flags, Floats, sums
from tabreg.estimate.design.matrix import Design, build_design
from tabreg.estimate.design.model import Model
from tabreg.estimate.design.scale import ScaleDesign
from tabreg.estimate.likelihood.engine import Clock, Optimum
from tabreg.estimate.likelihood.family import Family
from tabreg.estimate.likelihood.maximum import maximise
from tabreg.estimate.likelihood.origin import Origin
from tabreg.estimate.likelihood.sample import NOISE_MARGIN, Sample
from tabreg.estimate.likelihood.separation import SeparationError, describe_cells, one_sided_levels, separated


@dataclass(frozen=True)
class FitProblem:
    request: LikelihoodRequest
    tabulation: Tabulation
    family: Family
    sample: Sample
    model: Model
    design: Design  # has the sample's rows
    clock: Clock
    warnings: list[Notice]
    scale: ScaleDesign | None = None  # the covariates of log σ, once they have joined the fit
    origin: Origin | None = None  # if the tabulation was reconstructed

    @property
    def published(self) -> Tables | Tabulation:
        return self.origin.tables if self.origin else self.tabulation

    @property
    def is_private(self) -> bool:
        """The counts then give no likelihood."""
        return self.published.noise is not None

    @property
    def noise_sd(self) -> float:
        """Of each row's own count."""
        return self.tabulation.noise.count_sd if self.tabulation.noise else 0.0

    def scale_ratios(self, estimates: Floats) -> Floats:
        """Each row's σ over their geometric mean, or a single 1."""
        return np.ones(1) if self.scale is None else np.exp(self.scale.columns @ estimates[-self.scale.size :])

    def warn(self, notice: Notice) -> None:
        if notice not in self.warnings:
            self.warnings.append(notice)


def tabulation_of(request: LikelihoodRequest, clock: Clock) -> Tabulation:
    if request.release is not None or request.tabulation is None:
        raise InputError("invalid_source", "Give the data once: as a `release` on a server, or inline.")
    clock.limits.require("max_cells", len(request.tabulation.count), "The tabulation has too many rows")
    return request.tabulation


def pose(
    request: LikelihoodRequest,
    tabulation: Tabulation,
    family: Family,
    sample: Sample,
    clock: Clock,
    warnings: list[Notice],
    origin: Origin | None = None,
) -> FitProblem:
    size = len(tabulation.count)
    model, design = build_design(tabulation, request, clock.limits, sums(sample.rows, sample.count, size))
    design = design if np.array_equal(sample.rows, np.arange(size)) else design.take(sample.rows)
    return FitProblem(
        request, tabulation, family, sample, model, design, clock, [*warnings, *model.warnings], origin=origin
    )


def design_for(problem: FitProblem, terms: list[str]) -> tuple[Model, Design]:
    """A second design of the problem's sample, for other terms."""
    sample, table = problem.sample, problem.tabulation
    request = problem.request.model_copy(update={"terms": terms})
    if problem.noise_sd:
        # Noise hides which cells are empty, so those that were left out must go.
        return build_design(_rows_of(table, sample), request, problem.clock.limits)
    counts = sums(sample.rows, sample.count, len(table.count))
    model, design = build_design(table, request, problem.clock.limits, counts)
    return model, design.take(sample.rows)


def _rows_of(table: Tabulation, sample: Sample) -> Tabulation:
    """Only its covariates and counts are of use."""
    columns = {name: np.array(column, object)[sample.rows].tolist() for name, column in table.covariates.items()}
    return table.model_copy(update={"covariates": columns, "count": sample.count.tolist()})


def solve(problem: FitProblem) -> tuple[FitProblem, Optimum]:
    """The problem that was solved may have fewer rows than the one that was posed."""
    while True:
        try:
            return settled(problem, _solve_whole(problem))
        except SeparationError as error:
            problem = _after_separation(problem, error)
        except InputError as error:
            if problem.noise_sd and error.code in ("not_converged", "not_identified"):
                problem.family.require_identified(problem.sample, problem.design)
                raise too_noisy() from None
            raise


def settled(problem: FitProblem, optimum: Optimum) -> tuple[FitProblem, Optimum]:
    """A reconstruction's counts depend on the model, so they must follow each new family's maximum."""
    if problem.origin is None:
        return problem, optimum
    optimum = problem.origin.settled(problem.family, optimum)
    return replace(problem, sample=optimum.likelihood.sample), optimum


def too_noisy() -> InputError:
    detail = "The privacy noise is too large for this model. Use fewer terms, or a release with fewer cells."
    return InputError("noise_too_large", detail)


def _solve_whole(problem: FitProblem) -> Optimum:
    family, sample, design = problem.family, problem.sample, problem.design
    if sample.n <= NOISE_MARGIN * problem.noise_sd * np.sqrt(len(sample)):
        raise too_noisy()
    family.require_identified(sample, design)
    names, rows = one_sided_levels(family, sample, problem.model.basis, design, problem.noise_sd)
    if names and problem.noise_sd:
        raise separated(f"Privacy noise swamps the counts of {listed(names)}, so no estimate is given there.", rows)
    if names:
        raise separated(f"Every case of {listed(names)} {family.extreme}, so the effect is infinite.", rows)
    try:
        return maximise(family, sample, design, problem.clock)
    except SeparationError as error:
        if problem.noise_sd:
            raise too_noisy() from None
        if error.rows is None:
            raise
        cells = listed(describe_cells(problem.model.basis, design, error.rows))
        raise separated(f"{error.detail} The cells: {cells}.", error.rows) from None


def _after_separation(problem: FitProblem, error: SeparationError) -> FitProblem:
    if error.rows is None or error.rows.all():
        raise too_noisy() if problem.noise_sd else InputError("separation", error.detail)
    is_rounded = problem.tabulation.rounding is not None
    if not (problem.noise_sd or is_rounded or problem.request.drop_separated):
        advice = "Merge levels or brackets, or set `drop_separated` to fit the rest."
        raise InputError("separation", f"{error.detail} {advice}")
    if problem.noise_sd:
        problem.warn(Notice(code="noise_swamps_level", message=f"{error.detail} The fit is that of the other cells."))
    elif is_rounded and not problem.request.drop_separated:
        message = "Rounding may have hidden the few cases that are not. The fit is that of the other cells."
        problem.warn(Notice(code="noise_swamps_level", message=f"{error.detail} {message}"))
    else:
        left_out = f"Those {problem.sample.count[error.rows].sum():.15g} cases were left out."
        problem.warn(Notice(code="separated_dropped", message=f"{error.detail} {left_out}"))
    return _restricted(problem, ~error.rows)


def _restricted(problem: FitProblem, chosen: Flags) -> FitProblem:
    """Builds the design again, as levels have gone."""
    sample = problem.sample.where(chosen)
    levels = {
        name: [factor.levels[code] for code in np.unique(problem.design.codes[name][chosen])]
        for name, factor in problem.model.basis.factors.items()
    }
    rest = _rows_of(problem.tabulation, sample).model_copy(update={"levels": levels})
    model, design = build_design(rest, problem.request, problem.clock.limits)
    for notice in model.warnings:
        problem.warn(notice)
    # A request may still name a level that has gone. What needs it is null.
    for name, factor in model.basis.factors.items():
        before = problem.model.basis.factors[name]
        factor.empty.extend(sorted({*before.levels, *before.empty}.difference(factor.levels)))
    return replace(problem, sample=sample, model=model, design=design)
