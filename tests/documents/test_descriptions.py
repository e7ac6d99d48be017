import pytest

import tabreg
from tests.disclosure.helpers import sample


@pytest.mark.parametrize("layout", ["pairwise", "cells"])
def test_a_survey_names_its_respondents_its_design_and_its_models(layout):
    rows = sample(0, 600).assign(w=2.5, psu=lambda rows: rows.index % 30)
    spec = {"name": "survey", "layout": layout, "outcome": {"name": "y"}, "factors": [{"name": "a"}, {"name": "b"}]}
    spec |= {"design": {"weight": "w", "psu": "psu"}, "models": [{"model": "linear", "terms": ["a"]}]}
    lines = str(tabreg.tabulate(rows, spec)).splitlines()
    assert "600 respondents (weighted to 1,500)" in lines[0]
    assert lines[4:6] == ["Errors: design-based, on 29 degrees of freedom", 'Declared linear model: {"terms": ["a"]}']


def test_an_outcome_in_brackets_lists_them():
    tables = tabreg.tabulate(sample(0), {"name": "brackets", "outcome": {"name": "y", "brackets": [50]}})
    assert (
        str(tables).splitlines()[1]
        == f"Outcome: y, as {tables.factors[0].levels[0]!r}, {tables.factors[0].levels[1]!r}"
    )
