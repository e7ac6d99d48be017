"""An example of each request. Sent in the document's order to a new service, every one succeeds.

An example has one name in its operation's body and in each of its parameters. The figures are made up.
"""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class _Example:
    summary: str
    body: Any = None
    parameters: dict[str, Any] = field(default_factory=dict)


def _rows(first: int, last: int) -> str:
    people = ((at % 2, at // 2 % 2, at * at % 23) for at in range(first, last))
    lines = (f"{'fm'[man]},{('town', 'rural')[rural]},{40 + 5 * man - 4 * rural + own}\n" for man, rural, own in people)
    return "sex,area,income\n" + "".join(lines)


_SPEC = {
    "name": "earnings",
    "outcome": {"name": "income", "bounds": [0, 100]},
    "factors": [{"name": "sex", "levels": ["f", "m"]}, {"name": "area", "levels": ["town", "rural"]}],
}
_BRACKET_SPEC = {
    "name": "earnings-in-brackets",
    "layout": "cells",
    "outcome": {"name": "income", "brackets": [45, 55]},
    "factors": [{"name": "sex"}],
}
_TABLES = {
    "n": 100,
    "outcome": {"name": "income", "mean": 52, "sum_of_squares": 290000},
    "factors": [
        {"name": "sex", "levels": ["f", "m"], "counts": [60, 40], "means": [50, 55]},
        {"name": "area", "levels": ["town", "rural"], "counts": [50, 50], "means": [54, 50]},
    ],
    "crosstabs": [{"rows": "sex", "columns": "area", "counts": [[35, 25], [15, 25]]}],
}
_CELLS = {"covariates": {"sex": ["f", "f", "f", "m", "m", "m"]}, "count": [30, 50, 20, 15, 41, 44]}
_BRACKETS = _CELLS | {"outcome": "income", "lower": [None, 10, 20] * 2, "upper": [10, 20, None] * 2}
_GRADES = ["poor", "fair", "good"]
_CATEGORIES = _CELLS | {"outcome": "health", "category": _GRADES * 2, "categories": _GRADES}
_CENSORED = {
    "outcome": "gifts",
    "covariates": {"sex": ["f", "f", "m", "m"]},
    "count": [30, 70, 45, 55],
    "lower": [None] * 4,
    "upper": [0, None, 0, None],
    "mean": [None, 11.5, None, 9.8],
    "variance": [None, 64, None, 53],
}
_ACCIDENTS = {
    "outcome": "accidents",
    "covariates": {"sex": ["f", "f", "m", "m"], "years": [120, 310, 95, 260]},
    "count": [1] * 4,
    "mean": [9, 21, 12, 30],
}
_PUBLISHED = "Sex,Under $10,$10 to $19,$20 or more,Total\nWomen,30,50,20,100\nMen,15,41,44,100\n"
_DATASET, _RELEASE = {"name": "earnings"}, "earnings-2026"
_POPULATION = {"population": "employees-2026"}
_FIRST_PART, _SECOND_PART = (_DATASET | {"part": part} for part in ("wave-1", "wave-2"))

_EXAMPLES = {
    "create_dataset": {
        "pairwise": _Example("For linear fits", _SPEC),
        "brackets": _Example("For grouped fits", _BRACKET_SPEC),
    },
    "get_dataset": {"earnings": _Example("The first dataset", None, _DATASET)},
    "delete_dataset": {"brackets": _Example("The second dataset", None, {"name": _BRACKET_SPEC["name"]})},
    "list_private_needs": {"brackets": _Example("A spec with brackets", _BRACKET_SPEC)},
    "draft_dataset": {"csv": _Example("A CSV file", _rows(0, 60))},
    "upload_part": {
        "first": _Example("A CSV file", _rows(0, 60), _FIRST_PART),
        "second": _Example("Another part", _rows(60, 72), _SECOND_PART),
    },
    "list_parts": {"earnings": _Example("The first dataset's", None, _DATASET)},
    "get_part": {"first": _Example("The first part", None, _FIRST_PART)},
    "delete_part": {"second": _Example("The second part", None, _SECOND_PART)},
    "check_release": {
        "whole": _Example("Everything, exactly", {}, _DATASET),
        "stricter": _Example("With a stricter threshold", {"policy": {"threshold": 20}}, _DATASET),
    },
    "preview_release": {"epsilon": _Example("At ε = 5", {"epsilon": 5}, _DATASET)},
    "publish_release": {
        "whole": _Example("Everything, exactly", {"name": _RELEASE}, _DATASET),
        "limited": _Example(
            "One factor, for one owner's keys",
            {"name": "earnings-by-sex", "factors": ["sex"], "analysts": ["university"]},
            _DATASET,
        ),
    },
    "get_report": {"whole": _Example("The first release's", None, {"name": _RELEASE})},
    "name_past_population": {"whole": _Example("The first release's", _POPULATION, {"name": _RELEASE})},
    "name_population": {"earnings": _Example("The first dataset's", _POPULATION, _DATASET)},
    "withdraw_release": {"limited": _Example("The second release", None, {"name": "earnings-by-sex"})},
    "create_key": {"analyst": _Example("An analyst's key", {"role": "analyst", "owner": "university"})},
    "get_release": {"whole": _Example("The first release", None, {"name": _RELEASE})},
    "moment_matrix": {
        "inline": _Example("From tables", {"tables": _TABLES}),
        "release": _Example("From a release", {"release": _RELEASE}),
    },
    "fit_linear": {
        "inline": _Example("From tables", {"tables": _TABLES}),
        "release": _Example("From a release, coded as in R", {"release": _RELEASE, "coding": "reference"}),
    },
    "fit_grouped": {
        "normal": _Example("Normal", {"tabulation": _BRACKETS}),
        "lognormal": _Example("Lognormal", {"tabulation": _BRACKETS, "form": "log_linear", "covariance": "robust"}),
    },
    "fit_tobit": {"zero": _Example("Censored at zero", {"tabulation": _CENSORED})},
    "fit_ordinal": {"logit": _Example("Ordered logit", {"tabulation": _CATEGORIES, "link": "logit"})},
    "fit_glm": {
        "logit": _Example("The odds of good health", {"tabulation": _CATEGORIES, "event": "good"}),
        "poisson": _Example("Rates", {"tabulation": _ACCIDENTS, "family": "poisson", "exposure": "years"}),
    },
    "compare_fits": {
        "inline": _Example(
            "Two samples",
            {
                "first": {"tables": _TABLES},
                "second": {"tables": _TABLES | {"outcome": {"name": "income", "mean": 52, "variance": 150}}},
            },
        ),
        "release": _Example(
            "Tables against a release", {"first": {"tables": _TABLES}, "second": {"release": _RELEASE}}
        ),
    },
    "read_table": {"csv": _Example("A wide table with totals", _PUBLISHED)},
}


def add_examples(operation: dict[str, Any]) -> None:
    for name, example in _EXAMPLES.get(operation["operationId"], {}).items():
        places = [(each, example.parameters.get(each["name"])) for each in operation.get("parameters", [])]
        places += [(media, example.body) for media in operation.get("requestBody", {}).get("content", {}).values()]
        for place, value in places:
            if value is not None:
                place.setdefault("examples", {})[name] = {"summary": example.summary, "value": value}
