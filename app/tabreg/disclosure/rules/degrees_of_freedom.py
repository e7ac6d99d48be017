"""N − p ≥ `residual_df`, for N records and the p parameters of the fullest model that the release can fit.

With few residual degrees of freedom the residual sum of squares is a few records' own. The rule and its default of 10
are from Brandt et al., Guidelines for the checking of output based on microdata research (ESSnet SDC, 2010).
"""

from collections.abc import Iterator

from tabreg.disclosure.rules.case import Case
from tabreg.documents.release import Finding
from tabreg.tabulate.summary import CellsSummary


def findings(case: Case) -> Iterator[Finding]:
    shown, least = case.shown, case.policy.residual_df
    n = shown.people
    parameters = len(shown.covariate_cells()[1]) if isinstance(shown, CellsSummary) else case.hat.rank
    if n - parameters < least:
        message = (
            f"{n:,} records less {parameters:,} parameters leave {n - parameters:,} residual degrees of freedom, "
            f"under the {least:,} needed."
        )
        yield Finding(rule="degrees_of_freedom", blocking=True, message=message)
