"""The step that measures how far fits from a part's two-way tables are from those on its rows."""

from dataclasses import replace
from math import prod
from typing import TYPE_CHECKING

import numpy as np

from tabreg.disclosure.view import requested_view
from tabreg.documents.errors import InputError
from tabreg.documents.tables import MeasuredGap
from tabreg.reread.scan import SecondReading
from tabreg.tabulate.summary import Summary, View
from tabreg.tabulate.summary.figures import RowFigures, shown_in

if TYPE_CHECKING:
    from tabreg.documents.fit import Fit

# The commonest fits of each kind of outcome.
_MEASURED: dict[str, list[tuple[str, dict[str, str]]]] = {
    "brackets": [("grouped", {"distribution": "normal", "form": form}) for form in ("linear", "log_linear")],
    "categories": [("ordinal", {"link": link}) for link in ("probit", "logit")],
    "event": [("glm", {"family": "binomial", "link": link}) for link in ("logit", "probit")],
}
# Cells times brackets. So many keep the step to a few seconds.
_MOST_ROWS = 150_000
# A gap is raised to this or a doubling of it, which says too little of the rows to tell of any one of them.
_LEAST_STEP = 0.25


def with_gaps(summary: Summary, reading: SecondReading) -> Summary:
    spec = summary.spec
    if spec.layout != "pairwise" or spec.outcome.kind not in _MEASURED:
        return summary
    view = requested_view(summary, reading.release)
    rows = prod(len(each.labels) for each in view.factors.values()) * max(len(spec.outcome.states), 2)
    if len(view.factors) < 2 or rows > _MOST_ROWS:
        return summary
    figures = summary.figures or RowFigures(shown=shown_in(view, spec))
    return replace(summary, figures=figures.model_copy(update={"gaps": _measured(summary, view, reading)}))


def _measured(summary: Summary, view: View, reading: SecondReading) -> list[MeasuredGap]:
    # These load the estimators, which plain counting does without.
    from tabreg.disclosure.protection.exact import exact_content
    from tabreg.documents.models import MODELS
    from tabreg.estimate.library import estimator_of, guarded
    from tabreg.estimate.survey.weights import per_respondent
    from tabreg.reread.cells import CellScan, RowCells

    shown = summary.narrowed(view)
    tables = per_respondent(exact_content(shown))
    factors = [factor.name for factor in shown.spec.factors]
    names = [shown.spec.outcome.name, *factors]
    mean_weight = float(summary.total.published.weight[0]) / summary.people
    try:
        made = reading.scan(CellScan(summary.spec, reading.limits, summary.levels, view, names, "", mean_weight))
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


def _widest_gap(ours: "Fit", right: "Fit") -> float:
    """Over every difference between two levels of a factor, so that no choice of reference level has a wider one."""
    misses = np.subtract(*(np.array([row.estimate for row in each.coefficients], np.float64) for each in (ours, right)))
    covariance = np.array(right.covariance_matrix, np.float64)
    terms = np.array([row.term for row in right.coefficients])
    variances = covariance.diagonal() + covariance.diagonal()[:, None] - 2 * covariance
    pairs = (terms == terms[:, None]) & (variances > 0)
    return float(np.nanmax(np.abs(misses - misses[:, None])[pairs] / np.sqrt(variances[pairs]), initial=0))
