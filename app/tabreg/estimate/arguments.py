"""What the public functions do with their arguments: document them from the request, and meet habits with a hint."""

import inspect
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from difflib import get_close_matches
from functools import cache, wraps
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, TypeVar

from tabreg.documents.base import AnyDocument, Document
from tabreg.documents.errors import InputError, validated
from tabreg.documents.models import MODELS

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")
Fields = Mapping[str, Any]

# The argument `data` stands for these fields of a request.
SOURCES = ("release", "tables", "tabulation")
_ROBUST = 'Write covariance="robust", or cluster="NAME" for clustered errors.'
_WEIGHTS = "A table's counts are its weights. Survey weights go in the `design` of the spec that counts the rows."
_READING = "Give such options to `tabreg.tabulate` for rows, or `tabreg.read_table` for a table, and fit what it gives."
_FORMULA = 'A formula goes to `fit`, before the data: fit("y ~ x", data).'
# The words of statsmodels, pyfixest, R and Stata.
_HABITS = {
    **dict.fromkeys(["robust", "cov_type", "cov_kwds", "vce", "vcov", "se", "se_type"], _ROBUST),
    **dict.fromkeys(["clusters", "groups"], 'Write cluster="NAME".'),
    **dict.fromkeys(["alpha", "level", "conf_level"], "Write confidence=0.95."),
    **dict.fromkeys(["weights", "weight", "freq_weights", "var_weights"], _WEIGHTS),
    **dict.fromkeys(["absorb", "fixef"], 'Put such effects after a bar: fit("y ~ x | region", data).'),
    **dict.fromkeys(["newdata", "exog"], "Write predict=[{...}], or call the result's predict()."),
    **dict.fromkeys(["select", "spec", "sheet", "encoding", "delimiter", "decimal"], _READING),
    "dist": "Write distribution=.",
    "formula": _FORMULA,
}


def options_as(request: type[AnyDocument], options: Mapping[str, Any]) -> AnyDocument:
    _require_known(options, request)
    return validated(request, options)


def _require_known(names: Iterable[str], request: type[Document]) -> None:
    for name in names:
        if name not in request.model_fields:
            raise InputError("invalid_request", f"{name}: no such field. {_hint(name, request)}")


def _hint(name: str, request: type[Document]) -> str:
    if name in _HABITS:
        return _HABITS[name]
    this = next((entry.name for entry in MODELS.values() if entry.request is request), None)
    if this and (others := [entry.name for entry in MODELS.values() if name in entry.request.model_fields]):
        return f"This fit is {this}, and that is an option of the model {' or '.join(others)}."
    known = [each for each in request.model_fields if each not in SOURCES]
    close = get_close_matches(name, known, 1)
    return f"Did you mean `{close[0]}`?" if close else f"The options are {', '.join(known)}."


def is_formula(value: object) -> bool:
    return isinstance(value, str) and "~" in value and (len(value) > 255 or not Path(value).exists())


def require_formula_first(formula: object, data: object) -> None:
    if not isinstance(formula, str) or ("~" not in formula and is_formula(data)):
        raise InputError("invalid_formula", f"The first argument is not a formula. {_FORMULA}")


def keywords(function: Callable[..., Any], request: type[Document], given: Sequence[Any], named: Fields) -> Fields:
    """Checks a call's positional and keyword arguments, and gives the keywords that are not at their defaults."""
    positions, defaults = _parameters(function)
    has_too_many = len(given) + len(named.keys() & positions) > len(positions)
    if has_too_many and "formula" not in positions and any(map(is_formula, given)):
        detail = f"{function.__name__} takes no formula: give it terms=[...]."
        raise InputError("invalid_request", f"{detail} {_FORMULA}")
    _require_known((name for name in named if name not in positions), request)
    # A whole REST request may be passed as keywords. The data then takes the place of its release.
    if named.get("tables") or named.get("tabulation"):
        raise InputError("invalid_request", "Give a release or inline data, not both.")
    return {
        name: value
        for name, value in named.items()
        if name not in SOURCES and not (name in defaults and _is_same(value, defaults[name]))
    }


def _is_same(value: object, default: object) -> bool:
    return type(value) is type(default) and value == default


def fields_of(request: type[Document]) -> Callable[[Callable[Arguments, Answer]], Callable[Arguments, Answer]]:
    """For a function whose keyword arguments are the request's fields. Their descriptions join its docstring."""

    def decorate(function: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
        @wraps(function)
        def checked(*given: Arguments.args, **named: Arguments.kwargs) -> Answer:
            return function(*given, **keywords(function, request, given, named))

        checked.__doc__ = _documented(function, request)
        return checked

    return decorate


def method_like(
    function: Callable[Arguments, Answer], request: type[Document]
) -> Callable[[Callable[..., Any]], Callable[Concatenate[Any, Arguments], Answer]]:
    """Gives a method that takes `**options` the arguments, documentation and hints of the function."""

    def decorate(method: Callable[..., Any]) -> Any:
        @wraps(method)
        def checked(self: object, *given: Any, **named: Any) -> Any:
            return method(self, *given, **keywords(function, request, given, named))

        signature = inspect.signature(function)
        owner = inspect.Parameter("self", inspect.Parameter.POSITIONAL_OR_KEYWORD)
        checked.__dict__["__signature__"] = signature.replace(parameters=[owner, *signature.parameters.values()])
        checked.__doc__ = function.__doc__
        return checked

    return decorate


def _documented(function: Callable[..., Any], request: type[Document]) -> str:
    lines = [inspect.getdoc(function) or "", "", "Parameters", "----------"]
    for name in (each for each in inspect.signature(function).parameters if each in request.model_fields):
        lines += [name, textwrap.indent(textwrap.fill(request.model_fields[name].description or "", 100), "    ")]
    return "\n".join(lines)


def chosen(function: Callable[..., Any], arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The keyword arguments that were not left at their defaults. The rest are the estimator's to decide."""
    _, defaults = _parameters(function)
    return {name: arguments[name] for name, default in defaults.items() if not _is_same(arguments[name], default)}


@cache
def _parameters(function: Callable[..., Any]) -> tuple[list[str], Fields]:
    """The names of its positional arguments, and the defaults of the others."""
    parameters = inspect.signature(function).parameters
    defaults = {name: each.default for name, each in parameters.items() if each.kind is each.KEYWORD_ONLY}
    return [name for name in parameters if name not in defaults], defaults
