"""CSV that keeps every digit, and holds nothing that a spreadsheet would run."""

import json
import re
from collections.abc import Iterable, Sequence

# A spreadsheet's cell holds 32,767 characters.
CELL_CHARACTERS = 30_000
_NEEDS_GUARD = re.compile(r"[-=+@'\s＝＋－＠]")
_SPELT_OUT = "'\\"


def csv_text(rows: Iterable[Sequence[object]]) -> str:
    return "".join(",".join(map(_field, row)) + "\r\n" for row in rows)


def _field(value: object) -> str:
    if value is None or value == "":
        return ""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, int | float):
        return repr(value).removesuffix(".0")
    text = _guarded(str(value))
    return text if text.isidentifier() else '"' + text.replace('"', '""') + '"'


def _guarded(text: str) -> str:
    """A spreadsheet shows a cell that starts with an apostrophe as text, and never runs it."""
    if "\0" in text:
        return _SPELT_OUT + json.dumps(text)
    return "'" + text if _NEEDS_GUARD.match(text) else text


def unguarded(cell: str) -> str:
    return str(json.loads(cell.removeprefix(_SPELT_OUT))) if cell.startswith(_SPELT_OUT) else cell.removeprefix("'")
