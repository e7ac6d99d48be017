"""The analyst's commands that list releases and read tables."""

import inspect
import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal, get_origin

import typer

from tabreg.cli.output import Output, chosen_format, deliver, require_apart
from tabreg.cli.questions import answered
from tabreg.documents.published import TableOptions

Command = Callable[..., None]


def with_table_flags(*left_out: str) -> Callable[[Command], Command]:
    """Gives the command's `**flags` a flag for each option of the reader, so that the two cannot drift apart."""

    def decorate(command: Command) -> Command:
        signature = inspect.signature(command)
        *parameters, _ = signature.parameters.values()
        for name, field in TableOptions.model_fields.items():
            kind: Any = list[str] if get_origin(field.annotation) is list else str
            kind = bool if field.annotation in (bool, bool | None) else kind
            flag = typer.Option(help=field.description, rich_help_panel="Reading a published table")
            if name not in left_out:
                parameters.append(
                    inspect.Parameter(
                        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind | None, flag]
                    )
                )
        command.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        return command

    return decorate


def releases(
    name: Annotated[
        str | None, typer.Argument(help="The release to describe or download. Default: list them all.")
    ] = None,
    format: Annotated[
        Literal["text", "json", "csv"] | None,
        typer.Option(help="Default: by --output's ending, or text. A release sent to a file or a pipe is JSON."),
    ] = None,
    output: Output = None,
) -> None:
    """List the releases that TABREG_KEY may read at TABREG_URL, or describe or download one."""
    from tabreg.cli.listings import releases_text
    from tabreg.client.client import Client

    format = chosen_format(format, output, ["json", "csv"])
    if name is None and format == "csv":
        raise typer.BadParameter("The list is text or JSON. Name a release to get its CSV.", param_hint="--format")
    with Client() as client:
        if name is not None and (format == "text" or (not format and not output and sys.stdout.isatty())):
            deliver(str(client.release(name)), output)
        elif name is not None:
            deliver(client.download(name, "csv" if format == "csv" else "json"), output)
        elif format == "json":
            deliver(json.dumps([each.model_dump(mode="json") for each in client.releases()], indent=2), output)
        else:
            deliver(releases_text(client.releases()), output)


@with_table_flags("preview")
def read_table(
    file: Annotated[Path, typer.Argument(help="A published table.", exists=True, dir_okay=False)],
    format: Annotated[
        Literal["text", "json"] | None,
        typer.Option(help="JSON can be fitted or posted. Default: by --output's ending, or text."),
    ] = None,
    output: Output = None,
    **flags: Any,
) -> None:
    """Show how a published table is read, with no server."""
    from tabreg.cli.listings import reading_text
    from tabreg.client import offline

    require_apart(output, file)
    is_json = chosen_format(format, output, ["json"]) == "json"
    reading = answered(lambda options: offline.read_table(file, **options), given_flags(flags))
    deliver(reading.model_dump_json(exclude_none=True) if is_json else reading_text(reading), output)


def given_flags(flags: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in flags.items() if value is not None}
