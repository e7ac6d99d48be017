"""The typed fit functions and their hints."""

import inspect

import pytest

import tabreg
from tabreg.documents.linear import LinearRequest, MomentMatrixRequest
from tabreg.documents.models import MODELS
from tabreg.estimate.arguments import SOURCES
from tabreg.examples.census_1971 import TABLES

REQUESTS = {f"fit_{name}": entry.request for name, entry in MODELS.items()}
REQUESTS |= {"compare": LinearRequest, "moment_matrix": MomentMatrixRequest}


@pytest.mark.parametrize("name", REQUESTS)
def test_a_functions_keywords_are_its_requests_fields(name):
    function, method = getattr(tabreg, name), getattr(tabreg.Client, name)
    parameters = inspect.signature(function).parameters.values()
    keywords = {each.name: each for each in parameters if each.kind is not each.POSITIONAL_OR_KEYWORD}
    fields = {field: info for field, info in REQUESTS[name].model_fields.items() if field not in SOURCES}
    assert keywords.keys() == fields.keys(), "Give the function in estimate/fits.py an argument for each field."
    for field, info in fields.items():
        default = keywords[field].default
        assert default is None or (list(default) if isinstance(default, tuple) else default) == info.default
        assert keywords[field].annotation is not inspect.Parameter.empty
        assert info.description, f"Describe `{field}`: it is the argument's documentation."
        assert " ".join(info.description.split())[:30] in " ".join(function.__doc__.split())
    assert list(inspect.signature(method).parameters.values())[1:] == list(parameters)


@pytest.mark.parametrize(
    ("call", "hint"),
    [
        (lambda on: on.fit_linear(TABLES, robust=True), 'covariance="robust"'),
        (lambda on: on.fit("~ sex", TABLES, cov_type="HC1"), 'covariance="robust"'),
        (lambda on: on.compare(TABLES, TABLES, alpha=0.1), "confidence="),
        (lambda on: on.fit_linear(TABLES, term=["sex"]), "Did you mean `terms`"),
        (lambda on: on.fit(TABLES, "~ sex"), "before the data"),
        (lambda on: on.fit("survey.json", "income ~ sex"), "before the data"),
        (lambda on: on.fit_linear("income ~ sex", TABLES), "takes no formula"),
        (lambda on: on.fit_linear(TABLES, "income ~ sex"), "takes no formula"),
        (lambda on: on.fit_grouped("income ~ sex", data=TABLES), "takes no formula"),
        (lambda on: on.fit_linear("income ~ sex"), "goes to `fit`"),
    ],
)
def test_another_packages_habit_gets_a_hint(call, hint):
    with tabreg.Client("http://127.0.0.1", "never-sent") as client:
        for on in (tabreg, client):
            with pytest.raises(tabreg.InputError, match=hint):
                call(on)


def test_a_whole_request_can_still_be_passed_as_keywords():
    request = LinearRequest(release="census", terms=["sex"], coding="sum").model_dump()
    assert tabreg.fit_linear(TABLES, **request) == tabreg.fit_linear(TABLES, terms=["sex"], coding="sum")
