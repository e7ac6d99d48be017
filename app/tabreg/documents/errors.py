"""Refusals. Each has a stable code, and a detail that names the cause and the way out."""

from typing import Any, ClassVar, Self

from pydantic import ValidationError

from tabreg.documents.base import ID_PATTERN, AnyDocument

_FAULTS_SHOWN = 5


class TabregError(Exception):
    """`extra` holds further members of the problem document, as JSON values."""

    status: ClassVar[int] = 500

    def __init__(self, code: str, detail: str, **extra: Any) -> None:
        super().__init__(code, detail)
        self.code, self.detail, self.extra = code, detail, extra

    def __str__(self) -> str:
        return self.detail

    @property
    def choices(self) -> list[dict[str, Any]]:
        """For a published table, the answers that would settle it: each a `label`, and the next try's `options`."""
        return list(self.extra.get("choices", []))

    def with_choices_noted(self) -> Self:
        """Python prints notes under a traceback, so a notebook shows the choices."""
        for choice in self.choices:
            self.add_note(f"  {choice['label']}: {choice['options']}")
        return self


class UnauthorizedError(TabregError):
    status = 401


class ForbiddenError(TabregError):
    status = 403


class NotFoundError(TabregError):
    status = 404


class StalledError(TabregError):
    status = 408


class StateError(TabregError):
    status = 409


class TooLargeError(TabregError):
    status = 413


class InputError(TabregError):
    status = 422


class BusyError(TabregError):
    status = 429


class UnavailableError(TabregError):
    status = 503


def missing_extra(extra: str, purpose: str) -> InputError:
    return InputError("missing_extra", f"{purpose} needs tabreg's '{extra}' extra: install tabreg[{extra}].")


def validated(model: type[AnyDocument], value: object, code: str = "invalid_request") -> AnyDocument:
    try:
        return model.model_validate(value)
    except ValidationError as error:
        raise invalid_document(error, code) from None


def invalid_document(error: ValidationError, code: str = "invalid_request") -> InputError:
    """Says where a document is wrong without quoting the values that it held."""
    faults = error.errors(include_input=False, include_url=False, include_context=False)
    return invalid_fields([(fault["loc"], fault["msg"]) for fault in faults[:_FAULTS_SHOWN]], len(faults), code)


def invalid_fields(faults: list[tuple[tuple[int | str, ...], str]], total: int, code: str) -> InputError:
    sentences = []
    for location, message in faults[:_FAULTS_SHOWN]:
        # Steps with a bracket name the branch of a union that was tried, which means nothing to the caller.
        place = ".".join(str(step)[:100] for step in location if "[" not in str(step))
        cause = message.removeprefix("Value error, ").replace("Extra inputs are not permitted", "no such field")
        if ID_PATTERN in cause:
            cause = "a name must start with a letter or digit, and hold only ASCII letters, digits and ._@+=-"
        sentences.append(f"{place}: {cause}" if place else cause)
    more = f" (and {total - _FAULTS_SHOWN} more)" if total > _FAULTS_SHOWN else ""
    return InputError(code, "; ".join(sentences) + more)
