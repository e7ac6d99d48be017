"""The steps that make a design's figures, fit the declared models, and measure a reconstruction's gaps."""

from dataclasses import replace
from math import prod

from tabreg.disclosure.view import requested_view
from tabreg.documents.base import Notice
from tabreg.reread.scan import SecondReading
from tabreg.tabulate.summary import Summary
from tabreg.tabulate.summary.figures import RowFigures, shown_in

# Cells times brackets. So many keep the measuring of gaps to a few seconds.
_MOST_MEASURED = 150_000


def with_row_figures(summary: Summary, reading: SecondReading) -> Summary:
    spec = summary.spec
    if not (spec.design or spec.models):
        return summary
    # These load the estimators, which plain counting does without.
    from tabreg.documents.declared import declared_models
    from tabreg.reread.design import design_figures
    from tabreg.reread.models import model_figures

    view = requested_view(summary, reading.release)
    figures = RowFigures(shown=shown_in(view, spec))
    if spec.design:
        found = design_figures(summary, view, reading)
        figures.design, figures.design_fault = (None, found) if isinstance(found, str) else (found, None)
    for declared in declared_models(spec):
        figures.models.append(made := model_figures(declared, summary, view, reading))
        if isinstance(made, str):
            reading.notes.append(Notice(code="model_not_fitted", message=f"{declared.title} was not fitted. {made}"))
    return replace(summary, figures=figures)


def with_gaps(summary: Summary, reading: SecondReading) -> Summary:
    spec = summary.spec
    if spec.layout != "pairwise" or spec.outcome.kind not in ("brackets", "categories", "event"):
        return summary
    view = requested_view(summary, reading.release)
    rows = prod(len(each.labels) for each in view.factors.values()) * max(len(spec.outcome.states), 2)
    if len(view.factors) < 2 or rows > _MOST_MEASURED:
        return summary
    from tabreg.reread.gaps import measured_gaps

    figures = summary.figures or RowFigures(shown=shown_in(view, spec))
    return replace(summary, figures=figures.model_copy(update={"gaps": measured_gaps(summary, view, reading)}))
