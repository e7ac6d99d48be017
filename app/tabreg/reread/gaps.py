"""How far fits from a part's two-way tables are from those on its rows."""

import numpy as np

from tabreg.disclosure.protection.exact import exact_content
from tabreg.documents.errors import InputError
from tabreg.documents.fit import Fit
from tabreg.documents.models import MODELS
from tabreg.documents.tables import MeasuredGap
from tabreg.estimate.library import estimator_of, guarded
from tabreg.estimate.survey.weights import per_respondent
from tabreg.reread.cells import CellScan, RowCells
from tabreg.reread.scan import SecondReading
from tabreg.reread.units import mean_weight_of
from tabreg.tabulate.summary import Summary, View

# The commonest fits of each kind of outcome.
_MEASURED: dict[str, list[tuple[str, dict[str, str]]]] = {
    "brackets": [("grouped", {"distribution": "normal", "form": form}) for form in ("linear", "log_linear")],
    "categories": [("ordinal", {"link": link}) for link in ("probit", "logit")],
    "event": [("glm", {"family": "binomial", "link": link}) for link in ("logit", "probit")],
}
# A gap is raised to this or a doubling of it, which says too little of the rows to tell of any one of them.
_LEAST_STEP = 0.25


def measured_gaps(summary: Summary, view: View, reading: SecondReading) -> list[MeasuredGap]:
    shown = summary.narrowed(view)
    tables = per_respondent(exact_content(shown))
    factors = [factor.name for factor in shown.spec.factors]
    names = [shown.spec.outcome.name, *factors]
    try:
        made = reading.scan(
            CellScan(summary.spec, reading.limits, summary.levels, view, names, "", mean_weight_of(summary))
        )
    except InputError as refusal:
        if refusal.code != "limit_exceeded":
            raise
        return []
    cells = RowCells(made, names, shown, tables)
    sources = ({"tables": tables}, {"tabulation": cells.table(cells.weights)})
    gaps = []
    for model, options in _MEASURED[summary.spec.outcome.kind]:
        asked = {"terms": factors, "coding": "sum", "covariance": "classical", "covariance_matrix": True, **options}
        request = MODELS[model].request.model_validate(asked | {"term_tests": "none"})
        try:
            ours, right = (
                guarded(estimator_of(model), request.model_copy(update=each), reading.limits) for each in sources
            )
        except InputError:
            continue  # An analyst who asks for this fit will be told why there is none.
        steps = np.ceil(np.log2(max(_widest_gap(ours, right) / _LEAST_STEP, 1)))
        gaps.append(MeasuredGap(model=model, options=options, gap=float(_LEAST_STEP * 2**steps)))
    return gaps


def _widest_gap(ours: Fit, right: Fit) -> float:
    """Over every difference between two levels of a factor, so that no choice of reference level has a wider one."""
    misses = np.subtract(*(np.array([row.estimate for row in each.coefficients], np.float64) for each in (ours, right)))
    covariance = np.array(right.covariance_matrix, np.float64)
    terms = np.array([row.term for row in right.coefficients])
    variances = covariance.diagonal() + covariance.diagonal()[:, None] - 2 * covariance
    pairs = (terms == terms[:, None]) & (variances > 0)
    return float(np.nanmax(np.abs(misses - misses[:, None])[pairs] / np.sqrt(variances[pairs]), initial=0))
