"""The reference cases beside the checkout, whose figures come from R, Stata and the papers."""

import json

import pytest

from tests.estimate.likelihood.helpers import grouped, ordinal, refusal, tobit


def figure(result, path):
    if path[0] in ("coefficients", "normalized"):
        return next(row for row in result[path[0]] if [row["term"], row["level"]] == path[1:3])[path[3]]
    for step in path:
        result = result[step]
    return result


@pytest.mark.parametrize("function", [grouped, tobit, ordinal])
def test_reference_cases(shared, function):
    files = sorted((shared / "cases").glob(f"{function.__name__}-*.json"))
    assert files
    for file in files:
        case = json.loads(file.read_text())
        table = case["request"].pop("tabulation")
        if "problem" in case:
            assert refusal(function, table, **case["request"]).code == case["problem"], file.name
            continue
        result = function(table, **case["request"]).model_dump()
        for wanted in case["expect"]:
            assert figure(result, wanted["path"]) == pytest.approx(wanted["value"], abs=wanted["within"]), file.name
