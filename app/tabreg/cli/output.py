"""Results go to standard output or a file, and all else to standard error."""

import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer


def in_a_folder(output: Path | None) -> Path | None:
    if output is not None and not output.parent.is_dir():
        raise typer.BadParameter(f"There is no folder {output.parent}.")
    return output


Output = Annotated[
    Path | None, typer.Option(help="Write to this file, not to standard output.", dir_okay=False, callback=in_a_folder)
]

_ENDINGS = {".json": "json", ".csv": "csv", ".md": "markdown", ".tex": "latex", ".html": "html"}
_SYNONYMS = {".markdown": ".md", ".latex": ".tex", ".htm": ".html"}
# A file with one of these endings that held plain text would not open, or would be misread.
_OTHER_FORMATS = re.compile(
    r"\.(xls[xmb]?|od[stp]|docx?|pptx?|rtf|pdf|e?ps|png|jpe?g|gif|tiff?|webp|svg|tsv|xml|ya?ml|toml|jsonl|ipynb|parquet"
    r"|arrow|feather|dta|sav|sas7bdat|xpt|rds|rda|rdata|pkl|pickle|h5|db|sqlite|gz|bz2|xz|zst|zip)"
)


def chosen_format(given: str | None, output: Path | None, known: Sequence[str]) -> Any:
    """The one that was given, or else the one of the file's ending. None if neither says."""
    ending = output.suffix.lower() if output else ""
    ending = _SYNONYMS.get(ending, ending)
    if given or _ENDINGS.get(ending) in known:
        return given or _ENDINGS[ending]
    if ending in _ENDINGS or _OTHER_FORMATS.fullmatch(ending):
        endings = ", ".join(each for each, format in _ENDINGS.items() if format in known)
        advice = " A spreadsheet opens .csv." if ending.startswith((".xls", ".ods")) and "csv" in known else ""
        detail = f"This command does not write {ending}. It writes {endings}.{advice}"
        raise typer.BadParameter(detail, param_hint="--output")
    return None


def say(line: str) -> None:
    from tabreg.documents.printing.typesetting import printable

    print(printable(line), file=sys.stderr)


def deliver(result: str | bytes, output: Path | None = None) -> None:
    """In UTF-8, whatever the locale of a scheduled job or a Windows pipe."""
    data = result.encode() if isinstance(result, str) else result
    data = data if data.endswith(b"\n") else data + b"\n"
    if output is None:
        typer.echo(data, nl=False)
    else:
        output.write_bytes(data)


def require_apart(output: Path | None, *inputs: Path) -> None:
    if output is not None and output.resolve() in {path.resolve() for path in inputs}:
        raise typer.BadParameter(f"{output} is also an input, and would be overwritten.", param_hint="--output")
