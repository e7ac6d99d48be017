"""The step that makes a design's figures and fits the declared models."""

from dataclasses import replace

from tabreg.disclosure.view import requested_view
from tabreg.documents.base import Notice
from tabreg.reread.scan import SecondReading
from tabreg.tabulate.summary import Summary
from tabreg.tabulate.summary.figures import RowFigures, shown_in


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
