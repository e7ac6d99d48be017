"""Results go to standard output or a file, and all else to standard error."""

import sys
from pathlib import Path
from typing import Annotated

import typer


def in_a_folder(output: Path | None) -> Path | None:
    if output is not None and not output.parent.is_dir():
        raise typer.BadParameter(f"There is no folder {output.parent}.")
    return output


Output = Annotated[
    Path | None, typer.Option(help="Write to this file, not to standard output.", dir_okay=False, callback=in_a_folder)
]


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
