"""The page, the library and the client take their models from one table."""

import pytest

import tabreg
from tabreg.documents.models import MODELS
from tests.api.helpers import ok, problem

CELLS = {"covariates": {"g": list("aaabbb")}, "count": [30, 50, 20, 15, 41, 44]}
SUITED = {
    "linear glm": CELLS | {"mean": [1, 2, 3, 2, 3, 5], "variance": [1] * 6},
    "grouped ordinal": CELLS | {"lower": [None, 1, 2] * 2, "upper": [1, 2, None] * 2},
    "grouped tobit": CELLS | {"lower": [None, 1, 2] * 2, "upper": [0, 1, 2] * 2},
    "tobit grouped": CELLS
    | {"lower": [None] * 6, "upper": [0, None, None] * 2, "mean": [None, 1, 2] * 2, "variance": [None, 0, 0] * 2},
    "ordinal": CELLS | {"category": list("xyz") * 2, "categories": list("xyz")},
}


@pytest.mark.parametrize("names", SUITED)
def test_the_page_is_offered_the_librarys_default_first_and_only_models_that_fit(admin, names):
    source = {"tabulation": SUITED[names]}
    offers = ok(admin.post("/v1/analyst/models", json=source))["models"]
    offered = [each["name"] for each in offers]
    assert offered == names.split()
    assert isinstance(tabreg.fit("~ g", source), MODELS[offered[0]].result)
    for each in offers:
        assert ok(admin.post(f"/v1/analyst/fits/{each['name']}", json=source | each["defaults"]))["n"] == 200


def test_an_offer_needs_a_key_and_figures(admin):
    problem(admin.post("/v1/analyst/models", json={}), 422, "invalid_request")
    problem(admin.post("/v1/analyst/models", json={"release": "unknown"}), 404, "not_found")
    problem(admin.post("/v1/analyst/models", json={}, headers={"Authorization": "Bearer no"}), 401, "unauthorized")
