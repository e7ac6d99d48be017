"""The interval widths that an ε would give. The exact figures are fitted as if they had its noise; none is drawn."""

from statistics import median
from typing import Any, Literal

import numpy as np

from tabreg.disclosure.protection.exact import exact_content
from tabreg.disclosure.protection.private.queries import measure
from tabreg.disclosure.protection.private.release import noise_scales, require_private_spec
from tabreg.disclosure.protection.private.tables import publish
from tabreg.disclosure.view import requested_view
from tabreg.documents.errors import StateError, validated
from tabreg.documents.fit import Coefficient, Fit
from tabreg.documents.limits import DEFAULT_LIMITS, Limits
from tabreg.documents.models import MODELS
from tabreg.documents.preview import IntervalWidth, Preview, PreviewRequest
from tabreg.documents.release import PrivateProtection, ReleaseOptions
from tabreg.documents.tables import Tables
from tabreg.documents.tabulation import Tabulation
from tabreg.estimate.library import estimator_of
from tabreg.tabulate.summary import Summary

_FITS: dict[str, Literal["linear", "grouped", "ordinal"]] = {"brackets": "grouped", "categories": "ordinal"}


def preview(summary: Summary, request: PreviewRequest, limits: Limits = DEFAULT_LIMITS) -> Preview:
    options = ReleaseOptions(factors=request.factors, numerics=request.numerics, merges=request.merges)
    shown = summary.narrowed(requested_view(summary, options))
    require_private_spec(shown.spec, limits)
    scales = noise_scales(shown.spec, PrivateProtection(mode="private", epsilon=request.epsilon, delta=request.delta))
    measured = {name: values.astype(np.float64) for name, values in measure(shown).items()}
    if not measured["counts"].any():
        raise StateError("empty_dataset", "The dataset has no rows to preview. Upload a part first.")
    name = _FITS.get(shown.spec.outcome.kind, "linear")
    private = _fit(name, publish(shown.spec, measured, scales), request, limits)
    exact = {
        (row.term, row.level): _width(row) for row in _fit(name, exact_content(shown), request, limits).coefficients
    }
    widths = [_compared(row, exact.get((row.term, row.level))) for row in private.coefficients]
    ratios = [row.ratio for row in widths if row.ratio is not None]
    return Preview(
        epsilon=request.epsilon,
        delta=request.delta,
        fit=name,
        count_sd=scales["counts"],
        median_ratio=median(ratios) if ratios else None,
        coefficients=widths,
        warnings=private.warnings,
    )


def _fit(name: str, table: Tables | Tabulation, request: PreviewRequest, limits: Limits) -> Fit:
    model: dict[str, Any] = request.model_dump(include={"terms", "coding", "reference", "confidence"})
    model["tables" if isinstance(table, Tables) else "tabulation"] = table
    return estimator_of(name)(validated(MODELS[name].request, model), limits)


def _width(row: Coefficient) -> float | None:
    return None if row.ci_low is None or row.ci_high is None else row.ci_high - row.ci_low


def _compared(row: Coefficient, exact: float | None) -> IntervalWidth:
    private = _width(row)
    ratio = private / exact if private and exact else None
    return IntervalWidth(term=row.term, level=row.level, exact_width=exact, private_width=private, ratio=ratio)
