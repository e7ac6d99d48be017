"""Results go to standard output or a file, and all else to standard error."""

import sys
from pathlib import Path
from typing import Annotated

import typer

Output = Annotated[Path | None, typer.Option(help="Write to this file, not to standard output.", dir_okay=False)]


def say(line: str) -> None:
    from tabreg.documents.typesetting import printable

    print(printable(line), file=sys.stderr)


def deliver(result: str | bytes, output: Path | None = None) -> None:
    """In UTF-8, whatever the locale of a scheduled job or a Windows pipe."""
    data = result.encode() if isinstance(result, str) else result
    data = data if data.endswith(b"\n") else data + b"\n"
    if output is None:
        typer.echo(data, nl=False)
    else:
        output.write_bytes(data)


def require_apart(output: Path | None, source: Path) -> None:
    if output is not None and output.exists() and output.samefile(source):
        raise typer.BadParameter(f"{output} is the file that is read, and would be overwritten.", param_hint="--output")
