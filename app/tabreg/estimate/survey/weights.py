"""A fit's request, made ready for an estimator that knows nothing of weights.

Weighted counts are multiplied by n/Σw, so that they add up to the n respondents. That changes no estimate. The
classical covariance is then that of R's `lm(weights=)` and Stata's `aweight`, which the design effects are relative to.
"""

from typing import Any, TypeVar

from tabreg.documents.base import Notice
from tabreg.documents.errors import InputError
from tabreg.documents.fit import FitRequest
from tabreg.documents.survey import SurveyDesign
from tabreg.documents.tables import Tables
from tabreg.documents.tabulation import Tabulation

_Request = TypeVar("_Request", bound=FitRequest)


def surveyed(request: _Request) -> _Request:
    """With its table rescaled, and `auto` errors made definite. Doing it twice changes nothing."""
    changes: dict[str, Any] = {"sample_size": None, "design_effect": None}
    table: Any = getattr(request, "tables", None) or request.tabulation
    if table is None:
        return request
    table = per_respondent(_with_stated_design(table, request))
    kind = covariance_for(request, table)
    _require_possible(kind, request, table)
    if notice := design_ignored(kind, table.design):
        table = table.model_copy(update={"caveats": [*(each for each in table.caveats if each != notice), notice]})
    changes["tables" if isinstance(table, Tables) else "tabulation"] = table
    return request.model_copy(update=changes | {"covariance": kind})


def per_respondent(table: Tables | Tabulation) -> Tables | Tabulation:
    total = table.n if isinstance(table, Tables) else sum(table.count)
    if table.design is None or not table.is_weighted or total <= 0:
        return table
    if not table.design.respondents:
        raise InputError("not_identified", "The table's `design` has no respondents, so there is nothing to fit.")
    scale = table.design.respondents / total
    if isinstance(table, Tabulation):
        return table.model_copy(update={"count": [scale * count for count in table.count]})
    outcome = table.outcome
    if outcome and outcome.sum_of_squares:
        outcome = outcome.model_copy(update={"sum_of_squares": scale * outcome.sum_of_squares})
    factors = [each.model_copy(update={"counts": [scale * count for count in each.counts]}) for each in table.factors]
    crosstabs = [
        each.model_copy(update={"counts": [[scale * count for count in row] for row in each.counts]})
        for each in table.crosstabs
    ]
    changes = {"n": float(table.design.respondents), "outcome": outcome, "factors": factors, "crosstabs": crosstabs}
    return table.model_copy(update=changes)


def _with_stated_design(table: Tables | Tabulation, request: FitRequest) -> Tables | Tabulation:
    if request.sample_size is None and request.design_effect is None:
        return table
    if table.design or table.noise:
        detail = "This release states its own size and errors, so it takes no `sample_size` or `design_effect`."
        raise InputError("invalid_request", detail)
    respondents = request.sample_size or round(table.people)
    design = SurveyDesign(
        weighted=request.sample_size is not None, respondents=respondents, design_effect=request.design_effect or 1.0
    )
    caveats = list(table.caveats)
    if request.design_effect is None:
        message = (
            "No `design_effect` was given, so the errors are those of a simple random sample of that size. For most "
            "weighted surveys they are too small. The office's notes on accuracy usually give one."
        )
        caveats.append(Notice(code="no_design_effect", message=message))
    # Totals of a population are rounded by far less than one respondent.
    rounding = table.rounding if table.people < 2 * respondents else None
    return table.model_copy(update={"design": design, "caveats": caveats, "rounding": rounding})


def covariance_for(request: FitRequest, table: Tables | Tabulation) -> str:
    """What `auto` means for this table. `robust` and `clustered` may be other names for its design's errors."""
    asked: str = getattr(request, "covariance", "auto")
    design = table.design
    if design is None or request.cluster:
        return "classical" if asked == "auto" else asked
    is_exact = isinstance(table, Tabulation) and not design.weighted
    if asked == "auto" or (asked == "clustered" and not design.independent):
        return "design"
    if asked in ("robust", "HC1") and design.independent and not is_exact:
        return "design"
    return asked


def _require_possible(kind: str, request: FitRequest, table: Tables | Tabulation) -> None:
    design = table.design
    if kind == "design" and (design is None or request.cluster):
        detail = "Design-based errors need a release with a `design`, or `sample_size`, and take no `cluster`."
        raise InputError("invalid_covariance", detail)
    if design is None:
        return
    if request.cluster and isinstance(table, Tables):
        detail = (
            f"Pairwise tables cannot give errors clustered by {request.cluster!r}. Leave out `cluster` for the errors "
            "of their `design`, or ask the custodian to declare this fit among the dataset's `models`."
        )
        raise InputError("needs_cells", detail)
    if kind not in ("design", "classical") and not request.cluster and (design.weighted or isinstance(table, Tables)):
        which = "Weighted" if design.weighted else "Pairwise"
        detail = f"{which} tables cannot give {kind} errors. Leave `covariance` out for the design's."
        raise InputError("invalid_covariance", detail)


def design_ignored(kind: str, design: SurveyDesign | None) -> Notice | None:
    if design is None or kind == "design" or (design.independent and not design.weighted):
        return None
    message = "These errors leave out the survey's design, and may be too small. It is used if none is asked for."
    return Notice(code="design_ignored", message=message)
