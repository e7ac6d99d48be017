"""A request's JSON to its document."""

import codecs
import re

from pydantic import ValidationError

from tabreg.documents.base import AnyDocument
from tabreg.documents.errors import InputError, invalid_document
from tabreg.documents.limits import Limits

_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{},:'))
# About what a field, an object or an array costs in memory, beside a plain value.
_VALUES_TO_A_FIELD = 20
_STRING = re.compile(rb'"[^"]*"')


def parse_json(body: bytes, model: type[AnyDocument], limits: Limits) -> AnyDocument:
    """An empty body is an empty object. The Content-Type is not consulted, as `curl -d` gets it wrong."""
    if body.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        body = _from_utf16(body)
    body = body.removeprefix(codecs.BOM_UTF8)
    unescaped = body.replace(b"\\\\", b"").replace(b'\\"', b"") if b"\\" in body else body
    if b"\\u0000" in unescaped:
        raise InputError("invalid_request", "The JSON holds a NUL character (\\u0000), which no field takes.")
    _require_small_and_shallow(unescaped, limits)
    try:
        return model.model_validate_json(body or b"{}")
    except ValidationError as error:
        raise invalid_document(error) from None


def _from_utf16(body: bytes) -> bytes:
    """Windows PowerShell writes its files so."""
    try:
        return body.decode("utf-16").encode()
    except UnicodeError:
        raise InputError("invalid_request", "The body starts as UTF-16 but is not. Send JSON in UTF-8.") from None


def _require_small_and_shallow(unescaped: bytes, limits: Limits) -> None:
    # Dropping adjacent quotes first leaves the pattern only the few strings that hold punctuation.
    structure = _STRING.sub(b"", unescaped.translate(None, _NOT_STRUCTURE).replace(b'""', b""))
    values = structure.count(b",") + _VALUES_TO_A_FIELD * sum(map(structure.count, (b":", b"[", b"{")))
    limits.require("max_json_values", values, "The JSON holds too many values")
    depth = 0
    for bracket in structure.translate(None, b",:"):
        depth += 1 if bracket in b"[{" else -1
        if depth > limits.max_json_depth:
            raise limits.exceeded("max_json_depth", "The JSON is nested too deeply")
