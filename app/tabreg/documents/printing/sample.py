"""How a table's description words its sample, and what it carries beyond the figures."""

import json
from collections.abc import Iterator

from tabreg.documents.printing.layout import cases
from tabreg.documents.survey import DeclaredModel, SurveyDesign


def size_in_words(total: float, design: SurveyDesign | None) -> str:
    if design and design.weighted:
        return f"{design.respondents:,} respondents (weighted to {cases(total)})"
    return f"{cases(total)} cases"


def design_lines(design: SurveyDesign | None, models: list[DeclaredModel] | None) -> Iterator[str]:
    if design:
        df = f", on {design.df:,.0f} degrees of freedom" if design.df and not design.independent else ""
        yield f"Errors: {'robust' if design.independent else 'design-based'}{df}"
    for each in models or []:
        yield f"Declared {each.model} model: {json.dumps(each.options, ensure_ascii=False)}"
