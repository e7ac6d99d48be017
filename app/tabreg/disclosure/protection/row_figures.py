"""The figures of the second reading: whether they may go out with a release. `row_precision` says how finely.

They are the design effects D, and each declared model's estimates and covariance. This is why they are safe.

1. They go out only with tables that pass every rule and the differencing check, and only if they were made from just
   those records, variables and levels. A model's columns are among the tables' own, so it forms no new group of people,
   and a class that it makes of the outcome, such as the cases at a limit, must reach the threshold.
2. The new thing that they hold is the meat Σzz′ of a sandwich: in effect, the sum of squared scores in each level and
   each cell of the cross-tabulations. No figure is given for a PSU or a replicate, and there must be so many of these
   that the meat is not one PSU's total. If one record dominates the sum of a level or of a numeric covariate, nothing
   of the meat goes out. If a few make up that of a cell, the entries for cells are cut to a step above that sum.
3. In a rounded release, and whenever there are so many entries that they might be solved for the records, each figure
   is cut to a step that one record more or less would not show in.
4. They do not undo a rounding. Each matrix is divided by the exact X′WX on both sides, so the counts cancel, and the
   analyst multiplies it by the published X′WX. What depends on a number of events is cut to the rounding's base.

What cannot go out is left out, with a finding that does not block: the tables are safe without it.
"""

from collections.abc import Iterator

from tabreg.disclosure.candidate import Candidate
from tabreg.disclosure.protection.precision import cut
from tabreg.disclosure.protection.row_precision import FINEST_STEP, Precision, is_too_coarse
from tabreg.disclosure.protection.weighted import kish_effect
from tabreg.documents.base import Notice
from tabreg.documents.policy import Policy
from tabreg.documents.release import Finding
from tabreg.documents.survey import SurveyDesign
from tabreg.documents.tables import MeasuredGap, Tables
from tabreg.documents.tabulation import Tabulation
from tabreg.tabulate.summary.figures import Exposure, ModelFigures, RowFigures, shown_in

RULE = "second_reading"
# With fewer, the meat is hardly more than the totals of single PSUs or replicates. Three is the usual least for a sum.
_FEWEST_DF = 3
# In standard errors. A wider gap between a reconstruction and the rows can change a conclusion.
_WIDE_GAP = 1
_COUNT_AGAIN = "Count all the rows again in one reading, as `tabreg submit` and the page do."


def findings(candidate: Candidate, policy: Policy) -> Iterator[Finding]:
    """Says what the release will lack."""
    if candidate.summary.spec.design and (fault := _design_fault(candidate, policy)):
        message = f"Fits of this release will have only rough design-based errors, with a warning. {fault}"
        yield Finding(rule=RULE, blocking=False, message=message)
    for at, model in enumerate(_models(candidate, policy)):
        if isinstance(model, str):
            yield Finding(rule=RULE, blocking=False, message=f"The release will not carry `models[{at}]`. {model}")
    if (gap := max((each.gap for each in _gaps(candidate)), default=0)) > _WIDE_GAP:
        message = (
            f"A likelihood fit from these two-way tables is up to {gap:g} standard errors from that on the rows, and "
            "will say so. To give analysts the exact fit, declare it among the dataset's `models`."
        )
        yield Finding(rule=RULE, blocking=False, message=message)


def needs_recount(candidate: Candidate) -> bool:
    """Whether one reading of all the rows, for this release's variables and levels, would give it more figures."""
    spec = candidate.summary.spec
    return bool(spec.design or spec.models) and _reading_fault(candidate, None) is not None


def add_row_figures(content: Tables | Tabulation, candidate: Candidate, policy: Policy | None) -> None:
    """With no `policy` they are given whole, for tables that are not published."""
    precision = Precision(content, candidate.shown.people, policy) if policy else None
    if content.design:
        _add_design(content, content.design, candidate, precision)
    if isinstance(content, Tables):
        content.gaps = _gaps(candidate) or None
    models = _models(candidate, policy)
    carried = [each for each in models if isinstance(each, ModelFigures)]
    content.models = [precision.model(each) if precision else each.fit for each in carried] or None
    if len(carried) < len(models):
        message = "A model that the custodian declared could not be carried, so fits have only the tables to go by."
        content.caveats.append(Notice(code="model_not_carried", message=message))


def _gaps(candidate: Candidate) -> list[MeasuredGap]:
    """Each is one of a few steps for a whole model. Even so a private release has none, as they bear no noise."""
    figures = candidate.summary.figures
    factors = [factor.name for factor in candidate.summary.spec.factors]
    if figures is None or candidate.protection.mode == "private" or _reading_fault(candidate, factors):
        return []
    return figures.gaps


def _add_design(
    content: Tables | Tabulation, design: SurveyDesign, candidate: Candidate, precision: Precision | None
) -> None:
    figures = (candidate.summary.figures or RowFigures()).design
    if figures is None:
        if not design.independent:
            message = "The design's strata, clusters or replicates were not measured, so errors may be much too small."
            content.caveats.append(Notice(code="design_not_measured", message=message))
        return
    design.design_effect = cut(kish_effect(candidate.shown) * figures.clustering, FINEST_STEP, keep_positive=True)
    design.df = max(precision.df(figures.df) if precision else figures.df, 1)
    if figures.lone_psus:
        message = "Some strata have one PSU. Each is centred at the mean of all PSUs, which errs on the large side."
        content.caveats.append(Notice(code="single_psu", message=message))
    policy = precision.policy if precision else None
    if figures.effects and figures.exposure and not _design_fault(candidate, policy):
        design.effects = precision.effects(figures.effects, figures.exposure) if precision else figures.effects


def _reading_fault(candidate: Candidate, variables: list[str] | None) -> str | None:
    """Why figures that use these variables, or all, were not made for this release."""
    figures = candidate.summary.figures
    if figures is None or figures.shown is None:
        return f"The rows were counted in several parts, or came as a summary without these figures. {_COUNT_AGAIN}"
    shown = shown_in(candidate.view, candidate.summary.spec)
    names = shown.keys() | figures.shown.keys() if variables is None else variables
    if any(shown.get(name) != figures.shown.get(name) for name in names):
        return f"The rows were read for other variables or other merges than this release has. {_COUNT_AGAIN}"
    return None


def _design_fault(candidate: Candidate, policy: Policy | None) -> str | None:
    if fault := _reading_fault(candidate, None):
        return fault
    figures = candidate.summary.figures or RowFigures()
    if not (figures.design and figures.design.exposure and figures.design.effects):
        return figures.design_fault or _COUNT_AGAIN
    if policy is None:
        return None
    if is_too_coarse(figures.design.exposure, candidate):
        return "A level has so few cases with one outcome that its design effect would undo their rounding."
    return _meat_fault(figures.design.exposure, figures.design.df, policy)


def _models(candidate: Candidate, policy: Policy | None) -> list[ModelFigures | str]:
    """For each declared model, its figures or why they cannot go out."""
    made = candidate.summary.figures.models if candidate.summary.figures else []
    if len(made) != len(candidate.summary.spec.models):
        return [_reading_fault(candidate, None) or _COUNT_AGAIN] * len(candidate.summary.spec.models)
    return [
        _reading_fault(candidate, None) or each
        if isinstance(each, str)
        else _model_fault(each, candidate, policy) or each
        for each in made
    ]


def _model_fault(model: ModelFigures, candidate: Candidate, policy: Policy | None) -> str | None:
    if (fault := _reading_fault(candidate, model.variables)) or policy is None:
        return fault
    if model.smallest_class < policy.threshold:
        return f"It puts fewer than {policy.threshold} records at a limit, or between the limits."
    df = model.fit.clusters - 1 if model.fit.clusters else model.fit.df
    return _meat_fault(model.exposure, df, policy) if model.fit.effects else None


def _meat_fault(exposure: Exposure, df: float | None, policy: Policy) -> str | None:
    if df is not None and df < _FEWEST_DF:
        return f"The design has under {_FEWEST_DF} degrees of freedom, so its covariance would show single PSUs."
    if exposure.share >= policy.dominance and policy.dominance < 1:
        return (
            f"One record makes up nearly all of the squared residuals of {exposure.place}, which the covariance would "
            "show. Merge that level, give the variable or the outcome `bounds`, or trim the weights."
        )
    return None
