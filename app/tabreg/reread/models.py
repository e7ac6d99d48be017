"""Fits a declared model on the rows. Each model's package says how in its `declared` module."""

from dataclasses import replace
from importlib import import_module
from typing import Any

import numpy as np

from tabreg.disclosure.protection.exact import exact_content
from tabreg.disclosure.protection.meaning import add_meaning
from tabreg.documents.base import Notice
from tabreg.documents.declared import Declared, names_in
from tabreg.documents.errors import InputError
from tabreg.documents.limits import Limits
from tabreg.documents.survey import DeclaredModel, ModelColumn
from tabreg.documents.tables import Tables
from tabreg.documents.tabulation import Tabulation
from tabreg.estimate.design.coding import Row
from tabreg.estimate.library import guarded
from tabreg.estimate.outcome import outcome_name
from tabreg.estimate.survey.coordinates import Coordinates
from tabreg.estimate.survey.declared import options_of, with_its_outcome
from tabreg.estimate.survey.rows import Estimation, RowTable
from tabreg.estimate.survey.weights import per_respondent, surveyed
from tabreg.reread.cells import CellScan, RowCells
from tabreg.reread.scan import NO_ROWS, SecondReading
from tabreg.reread.units import mean_weight_of
from tabreg.tabulate.summary import Summary, View
from tabreg.tabulate.summary.figures import ModelFigures

# Faults of these rows, and not of the spec. Merging levels or adding the other parts may mend them.
_OF_THE_DATA = ("separation", "not_converged", "not_identified", "numerical_failure", "out_of_range")
# The warnings of a fit on the rows that go out with it, in words that hold no figure of those rows.
_CAVEATS = {
    "overdispersed": "The counts vary more than Poisson counts, so these errors are too small and the tests overstate. "
    "The custodian can declare the model with robust errors.",
    "fractional_outcome": "Some cases lie between 0 and 1, so this is a fit of a share, and needs robust errors.",
    "few_clusters": "There are few clusters, or some term's levels each lie in one, so some errors are too small.",
}


def model_figures(declared: Declared, summary: Summary, view: View, reading: SecondReading) -> ModelFigures | str:
    """Or why there are none. A model that no rows could give, or one past a limit, is refused."""
    shown = summary.narrowed(view)
    if absent := set(names_in(declared.request)) & (set(summary.covariates) - set(shown.covariates)):
        return f"The release leaves out {min(absent)!r}."
    try:
        return _fitted(declared, summary, view, shown, reading)
    except InputError as refusal:
        if refusal.code in _OF_THE_DATA:
            return refusal.detail[:1000]
        if declared.title in refusal.detail or refusal.code in (NO_ROWS, "file_changed"):
            raise
        raise InputError(refusal.code, f"{declared.title}: {refusal.detail}", **refusal.extra) from None


def _fitted(declared: Declared, summary: Summary, view: View, shown: Summary, reading: SecondReading) -> ModelFigures:
    content = exact_content(shown)
    add_meaning(content, summary, view)
    options = options_of(declared.request, content)
    request = declared.request.model_copy(update={"terms": options["terms"], "outcome": None})
    content = with_its_outcome(per_respondent(content), declared.request)
    names = _variables(request, content, shown)
    scan = CellScan(summary.spec, reading.limits, summary.levels, view, names, declared.title, mean_weight_of(summary))
    cells = RowCells(reading.scan(scan), names, shown, content)
    fit = _RowFit(declared.model, request, cells, reading.limits)
    found, coordinates = fit.estimation, fit.coordinates
    variance, whitening = found.variance, coordinates.to_whitened
    information = np.linalg.inv(whitening @ variance.classical @ whitening.T)
    root = np.linalg.cholesky(information).T @ whitening
    df = cells.strata.degrees_of_freedom(cells.stratum) if cells.strata and variance.kind == "design" else None
    is_sandwich = variance.kind != "classical"
    mean_square = float(cells.weights @ found.scores**2) / summary.people
    model = DeclaredModel(
        model=declared.model,
        options=options,
        columns=_columns(coordinates.labels),
        scale_columns=found.scale and _columns(Coordinates.of(*found.scale).labels),
        labels=found.labels or None,
        estimates=(coordinates.to_reference @ found.estimates).tolist(),
        information=information.tolist(),
        covariance=variance.kind,
        effects=(root @ variance.matrix @ root.T).tolist() if is_sandwich else None,
        df=None if df is None else max(variance.df or df, 1),
        clusters=variance.clusters,
        precision=[0] * len(root),
        caveats=_caveats(found.warnings) or None,
    )
    classes = np.bincount(found.classes, cells.people) if found.classes is not None else np.zeros(0)
    return ModelFigures(
        fit=model,
        variables=[name for name in names if name != summary.spec.outcome.name],
        root=(root @ np.linalg.inv(coordinates.to_reference)).tolist(),
        counts_events=found.counts_events,
        smallest_class=int(classes[classes > 0].min(initial=summary.people)),
        exposure=cells.squared(found.scores).exposure(mean_square, reading.policy, shown, names[0]),
    )


def _caveats(warnings: list[Notice]) -> list[Notice]:
    return [Notice(code=code, message=_CAVEATS[code]) for code in _CAVEATS if code in [each.code for each in warnings]]


def _variables(request: Any, content: Tables | Tabulation, shown: Summary) -> list[str]:
    """The outcome, and then the covariates that the model reads. A term such as x^2 or a:b names them in its text."""
    texts = names_in(request)
    every = [shown.spec.outcome.name, *shown.covariates]
    outcome = outcome_name(content) or every[0]
    is_plain = set(texts) <= set(every)
    return [
        outcome,
        *(
            name
            for name in every
            if name != outcome and (name in texts or (not is_plain and any(name in text for text in texts)))
        ),
    ]


def _columns(labels: list[Row]) -> list[ModelColumn]:
    return [ModelColumn(term=term, level=level) for term, level in labels[1:]]


class _RowFit:
    def __init__(self, name: str, request: Any, cells: RowCells, limits: Limits) -> None:
        self._estimated = import_module(f"tabreg.estimate.models.{name}.declared").estimated
        self._limits = limits
        self._request = request
        table = cells.table()
        kind = surveyed(request.model_copy(update={"tabulation": table})).covariance
        is_replicated = kind == "design" and not request.cluster and len(cells.replicates) > 0
        self.estimation = self._fit(table, "classical" if is_replicated else kind)
        self.coordinates = _coordinates(self.estimation)
        if is_replicated:
            self._replicate(cells)

    def _fit(self, table: RowTable, covariance: str) -> Estimation:
        request = self._request.model_copy(update={"tabulation": table, "covariance": covariance})
        with np.errstate(all="ignore"):
            estimation: Estimation = guarded(self._estimated, request, self._limits)
        if not (np.isfinite(estimation.variance.total).all() and estimation.variance.classical.diagonal().all()):
            raise InputError("not_identified", "The rows do not give it standard errors.")
        return estimation

    def _replicate(self, cells: RowCells) -> None:
        """V = scale × Σ(θᵣ − θ)(θᵣ − θ)′, with the model fitted again for each replicate r."""
        own, to_reference = self.estimation, self.coordinates.to_reference
        steps = []
        for weights in cells.replicates:
            refit = self._fit(cells.table(weights), "classical")
            coordinates = _coordinates(refit)
            if coordinates.labels != self.coordinates.labels or len(refit.estimates) != len(own.estimates):
                raise InputError("not_identified", "A replicate gives no weight to some level. Merge small levels.")
            steps.append(np.linalg.solve(to_reference, coordinates.to_reference @ refit.estimates) - own.estimates)
        total = cells.replicate_scale * np.transpose(steps) @ steps
        self.estimation = replace(own, variance=replace(own.variance, total=total, kind="design", df=len(steps) - 1))


def _coordinates(found: Estimation) -> Coordinates:
    scale = found.scale and Coordinates.of(*found.scale)
    others = len(found.estimates) - found.model.size - (found.scale[0].size - 1 if found.scale else 0)
    return Coordinates.of(found.model, found.gram).then(others, scale)
