"""N − p ≥ `residual_df`, for N records and the p parameters of the fullest model that the release can fit.

With few residual degrees of freedom the residual sum of squares is a few records' own. The rule and its default of 10
are from Brandt et al., Guidelines for the checking of output based on microdata research (ESSnet SDC, 2010).
"""

from collections.abc import Iterator

from tabreg.disclosure.rules.case import Case
from tabreg.documents.checking import RuleMargin
from tabreg.documents.release import Finding
from tabreg.tabulate.summary import CellsSummary


def findings(case: Case) -> Iterator[Finding]:
    n, least = case.shown.people, case.policy.residual_df
    parameters = _parameters(case)
    if n - parameters < least:
        message = (
            f"{n:,} records less {parameters:,} parameters leave {n - parameters:,} residual degrees of freedom, "
            f"under the {least:,} needed."
        )
        yield Finding(rule="degrees_of_freedom", blocking=True, message=message)


def margins(case: Case) -> Iterator[RuleMargin]:
    yield RuleMargin(
        rule="degrees_of_freedom",
        measure="Records less parameters",
        value=case.shown.people - _parameters(case),
        passes="at least",
        limit=case.policy.residual_df,
    )


def _parameters(case: Case) -> int:
    return len(case.shown.covariate_cells()[1]) if isinstance(case.shown, CellsSummary) else case.hat.rank
