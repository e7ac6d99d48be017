"""The figures of the second reading: whether they may go out with a release, and how finely.

They are the design effects D, and each declared model's estimates and covariance. This is why they are safe.

1. They go out only with tables that pass every rule and the differencing check, and only if they were made from just
   those records, variables and levels. A model's columns are among the tables' own, so it forms no new group of people.
2. The new thing that they hold is the meat Σzz′ of a sandwich: in effect, the sum of squared scores in each level and
   each cell of the cross-tabulations. No figure is given for a PSU or a replicate, and there must be so many of these
   that M is not one PSU's total. If one record dominates the sum of a level or of a numeric covariate, nothing of
   the meat goes out. If one dominates that of a cell, the entries for cells are cut to a step above its contribution.
3. A typical record moves the entry for two columns of nⱼ and nₖ people by 1/√(nⱼnₖ), and an estimate by 1/√nⱼ of its
   standard error. In a rounded release, and whenever there are so many entries that they might be solved for the
   records, the step is at least twice that, as it is for a rounded mean.
4. They do not undo a rounding. Each matrix is divided by the exact X′WX on both sides, so the counts cancel, and the
   analyst multiplies it by the published X′WX. Steps and degrees of freedom depend on published counts alone.

What cannot go out is left out, with a finding that does not block: the tables are safe without it.
"""

from collections.abc import Iterator

import numpy as np

from tabreg.disclosure.candidate import Candidate
from tabreg.disclosure.protection.precision import coarse_steps, cut
from tabreg.disclosure.protection.weighted import kish_effect
from tabreg.documents.base import Notice
from tabreg.documents.policy import Policy
from tabreg.documents.release import Finding
from tabreg.documents.survey import ModelColumn
from tabreg.documents.tables import Tables
from tabreg.documents.tabulation import Tabulation
from tabreg.tabulate.moments import Floats
from tabreg.tabulate.summary.figures import Exposure, RowFigures, Shown, shown_in

RULE = "second_reading"
# Two decimals keep standard errors within about 0.4% of those on the rows.
_FINEST_STEP = 0.01
# As for a rounded mean: the least step, in typical records, at which one record more or less explains a figure as well.
_RECORDS_A_STEP = 2
# With fewer, the meat is hardly more than the totals of single PSUs or replicates. Three is the usual least for a sum.
_FEWEST_DF = 3
_COUNT_AGAIN = "Count all the rows again in one reading, as `tabreg submit` and the page do."


def findings(candidate: Candidate, policy: Policy) -> Iterator[Finding]:
    """Says what the release will lack."""
    if candidate.summary.spec.design and (fault := _design_fault(candidate, policy)):
        message = f"Fits of this release will have only rough design-based errors, with a warning. {fault}"
        yield Finding(rule=RULE, blocking=False, message=message)


def needs_recount(candidate: Candidate) -> bool:
    """Whether one reading of all the rows, for this release's variables and levels, would give it more figures."""
    spec = candidate.summary.spec
    return bool(spec.design or spec.models) and _reading_fault(candidate, None) is not None


def add_row_figures(content: Tables | Tabulation, candidate: Candidate, policy: Policy | None) -> None:
    """With no `policy` they are given whole, for tables that are not published."""
    figures = (candidate.summary.figures or RowFigures()).design
    if not (design := content.design):
        return
    if figures is None:
        if not design.independent:
            message = "The design's strata, clusters or replicates were not measured, so errors may be much too small."
            content.caveats.append(Notice(code="design_not_measured", message=message))
        return
    design.design_effect = cut(kish_effect(candidate.shown) * figures.clustering, _FINEST_STEP, keep_positive=True)
    design.df = _published_df(figures.df, candidate.shown.people, content)
    if figures.lone_psus:
        message = "Some strata have one PSU. Each is centred at the mean of all PSUs, which errs on the large side."
        content.caveats.append(Notice(code="single_psu", message=message))
    if figures.effects and figures.exposure and not _design_fault(candidate, policy):
        matrix = np.array(figures.effects.matrix)
        if policy:
            matrix = _cut_effects(matrix, _steps(content, figures.effects.columns, figures.exposure, policy))
        design.effects = figures.effects.model_copy(update={"matrix": matrix.tolist()})


def _reading_fault(candidate: Candidate, variables: list[str] | None) -> str | None:
    """Why figures that use these variables, or all, were not made for this release."""
    figures = candidate.summary.figures
    if figures is None or figures.shown is None:
        return f"The rows were counted in several parts, or came as a summary without these figures. {_COUNT_AGAIN}"
    shown: Shown = shown_in(candidate.view, candidate.summary.spec)
    names = shown.keys() | figures.shown.keys() if variables is None else variables
    if any(shown.get(name) != figures.shown.get(name) for name in names):
        return f"The rows were read for other variables or other merges than this release has. {_COUNT_AGAIN}"
    return None


def _design_fault(candidate: Candidate, policy: Policy | None) -> str | None:
    if fault := _reading_fault(candidate, None):
        return fault
    figures = candidate.summary.figures
    assert figures is not None
    if not (figures.design and figures.design.exposure and figures.design.effects):
        return figures.design_fault or _COUNT_AGAIN
    return _exposure_fault(figures.design.exposure, figures.design.df, policy) if policy else None


def _exposure_fault(exposure: Exposure, df: float | None, policy: Policy) -> str | None:
    if df is not None and df < _FEWEST_DF:
        return f"The design has under {_FEWEST_DF} degrees of freedom, so its covariance would show single PSUs."
    if exposure.share >= policy.dominance and policy.dominance < 1:
        return (
            f"One record makes up nearly all of the squared residuals of {exposure.place}, which the covariance would "
            "show. Merge that level, give the variable or the outcome `bounds`, or trim the weights."
        )
    return None


def _published_df(df: float, people: int, content: Tables | Tabulation) -> float:
    """Where most records are their own PSUs, the degrees of freedom would tell how many records there are."""
    if content.rounding and df > people / 2:
        df = round(content.people * round(df / people, 1))
    return max(df, 1)


def _steps(content: Tables | Tabulation, columns: list[ModelColumn], exposure: Exposure, policy: Policy) -> Floats:
    """For each entry of a matrix over the constant and `columns`."""
    counts = {name: content.people_by_level(name) for name in {each.term for each in columns if each.level is not None}}
    sizes = [content.people, *(content.people if c.level is None else counts[c.term][c.level] for c in columns)]
    typical = 1 / np.sqrt(np.outer(*[np.maximum(sizes, 1)] * 2))
    is_solvable = typical.size / 2 > policy.leverage * content.people
    records = np.full(typical.shape, _RECORDS_A_STEP if content.rounding or is_solvable else 0.0)
    factors = np.array(["", *("" if each.level is None else each.term for each in columns)])
    in_cells = (factors[:, None] != factors) & (factors[:, None] != "") & (factors != "")
    records[in_cells] = np.maximum(records[in_cells], _RECORDS_A_STEP * exposure.in_cells)
    return coarse_steps(np.maximum(records * typical, _FINEST_STEP))


def _cut_effects(matrix: Floats, steps: Floats) -> Floats:
    return np.asarray((np.round((matrix + matrix.T) / 2 / steps) * steps).round(2) + 0.0)
