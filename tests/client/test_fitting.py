"""The typed arguments of `fit`, which every model shares."""

import inspect

import pandas as pd
import pytest

import tabreg
from tabreg import fit
from tabreg.documents.linear import LinearRequest
from tabreg.documents.models import MODELS
from tabreg.estimate.arguments import SOURCES
from tabreg.examples.census_1971 import TABLES
from tests.client.helpers import ROOT

PARAMETERS = inspect.signature(fit).parameters


def test_its_keywords_are_the_fields_of_all_the_models():
    fields = {name for entry in MODELS.values() for name in entry.request.model_fields} - {*SOURCES}
    assert PARAMETERS.keys() == fields | {"formula", "data", "model", "rows"}, "Add it in client/fitting.py."
    for name, parameter in PARAMETERS.items():
        assert parameter.annotation is not parameter.empty
        assert f"\n{name}\n    " in fit.__doc__
    assert "\nknown_mean\n    (grouped) " in fit.__doc__
    assert list(inspect.signature(tabreg.Client.fit).parameters.values())[1:] == list(PARAMETERS.values())


def test_a_whole_request_can_be_passed_as_keywords():
    request = LinearRequest(terms=["sex"], coding="sum").model_dump()
    assert fit("~ sex", TABLES, **request) == tabreg.fit_linear(TABLES, terms=["sex"], coding="sum")


def test_another_models_option_is_refused():
    with pytest.raises(tabreg.InputError, match=r"known_mean.*This fit is linear.*the model grouped"):
        fit("~ sex", TABLES, known_mean=5000)
    with pytest.raises(tabreg.InputError, match="A logit"):
        fit("~ sex", TABLES, "logit")
    with pytest.raises(TypeError, match="positional"):
        fit("~ sex", TABLES, None, True)


def test_a_client_fits_rows_without_sending_them():
    rows = ROOT / "examples" / "survey.csv"
    with tabreg.Client("http://127.0.0.1", "never-sent") as client:
        assert client.fit("income ~ sex", rows, rows=True) == fit("income ~ sex", rows, rows=True)


def test_the_habits_of_statsmodels_get_a_hint():
    frame = pd.read_csv(ROOT / "examples" / "survey.csv")
    with pytest.raises(tabreg.InputError, match="rows=True"):
        fit("income ~ sex", frame)
    with pytest.raises(tabreg.InputError, match="name of one column"):
        fit("income ~ sex", frame, rows=True, cluster=frame.region)
