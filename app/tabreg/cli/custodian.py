"""The custodian's commands that talk to the service at TABREG_URL, with the key in TABREG_KEY."""

import json
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from tabreg.cli.output import Output, chosen_format, deliver
from tabreg.cli.rows import (
    Decimal,
    Delimiter,
    Encoding,
    FormulaFlag,
    HeaderRow,
    Member,
    Sheet,
    WhereFlag,
    drafted,
    formula_and_files,
    row_options,
)
from tabreg.documents.errors import InputError, validated


def _release_flag(*names: str, **settings: Any) -> Any:
    return typer.Option(*names, rich_help_panel="The release", **settings)


RoundTo = Annotated[int | None, _release_flag(help="Round counts at random to this base.", metavar="BASE")]
Epsilon = Annotated[float | None, _release_flag(help="Make it differentially private, with this ε.")]
OptionsFile = Annotated[
    Path | None,
    _release_flag(
        help="The rest of the release's request, as JSON: factors, merges, policy, analysts.",
        exists=True,
        dir_okay=False,
    ),
]


def submit(
    context: typer.Context,
    arguments: Annotated[
        list[str],
        typer.Argument(help="All of the dataset's files: rows, folders of rows, or summaries.", metavar="FILE..."),
    ],
    spec: Annotated[Path | None, typer.Option(help="The dataset spec, as JSON.", exists=True, dir_okay=False)] = None,
    formula: FormulaFlag = None,
    where: WhereFlag = None,
    name: Annotated[
        str | None, typer.Option(help="With a formula, the dataset's name. Default: from the file's.")
    ] = None,
    other_parts: Annotated[
        Literal["refuse", "delete", "keep"], typer.Option(help="For parts on the service that are not among the files.")
    ] = "refuse",
    publish: Annotated[
        str | None, _release_flag(help="Publish under this name. Default: only check.", metavar="NAME")
    ] = None,
    accept_merges: Annotated[
        bool, _release_flag("--accept-merges", help="Merge levels as the check suggests.")
    ] = False,
    way_out: Annotated[
        int | None, _release_flag(help="If it is refused, take this way out. 1 is the cheapest.", metavar="N", min=1)
    ] = None,
    round_to: RoundTo = None,
    epsilon: Epsilon = None,
    options: OptionsFile = None,
    encoding: Encoding = None,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    sheet: Sheet = None,
    member: Member = None,
    header_row: HeaderRow = None,
) -> None:
    """Declare, upload, check, and publish if asked. Safe to run again, after success or any failure."""
    from tabreg.cli.publishing import Submission
    from tabreg.cli.uploading import Upload
    from tabreg.client.client import Client
    from tabreg.documents.release import CheckRequest
    from tabreg.read.spec import read_spec

    formula, files = formula_and_files(formula, arguments)
    if (spec is None) == (formula is None) or (spec and (name or where)):
        raise typer.BadParameter("Give either --spec, or a formula and perhaps --where and --name.")
    if way_out and accept_merges:
        raise typer.BadParameter("Give only one of --way-out and --accept-merges.")
    reading = row_options(context)
    dataset = read_spec(spec) if spec else drafted(files, name, reading, formula, where=where)
    asked = release_options(options, round_to, epsilon) | {"name": publish}
    request = validated(CheckRequest, asked)
    with Client() as client:
        upload = Upload(client, dataset, files, reading, other_parts)
        deliver(Submission(client, dataset, upload, request, accept_merges, way_out).run())


def withdraw(name: Annotated[str, typer.Argument(help="One of your releases.")]) -> None:
    """Stop serving a release, for good. Its name cannot be used again."""
    from tabreg.client.client import Client

    with Client() as client:
        client.withdraw(name)
    deliver(f"The release {name!r} is withdrawn. Copies that were downloaded still exist.")


def report(
    name: Annotated[str, typer.Argument(help="One of your releases.")],
    format: Annotated[
        Literal["json", "html"] | None, typer.Option(help="Default: by the ending of --output, or else json.")
    ] = None,
    output: Output = None,
) -> None:
    """Give a release's checking report, as JSON or as a page to print and sign."""
    from tabreg.client.client import Client

    is_page = chosen_format(format, output, ["json", "html"]) == "html"
    with Client() as client:
        deliver(client.report_page(name) if is_page else client.report(name).model_dump_json(indent=2), output)


def population(
    name: Annotated[str, typer.Argument(help="Who the records are of, such as survey-2026.")],
    dataset: Annotated[str | None, typer.Option(help="One of your datasets.")] = None,
    release: Annotated[str | None, typer.Option(help="One of your releases, even if its dataset is deleted.")] = None,
) -> None:
    """Name a dataset's population. Datasets with different ones are taken to share no one."""
    from tabreg.client.client import Client

    if (dataset is None) == (release is None):
        raise typer.BadParameter("Give either --dataset or --release.")
    with Client() as client:
        client.name_population(name, dataset=dataset, release=release)
    deliver(f"{dataset or release!r} is of the population {name!r}.")


def release_options(path: Path | None, round_to: int | None, epsilon: float | None) -> dict[str, Any]:
    try:
        options = json.loads(path.read_bytes()) if path else {}
    except ValueError as error:
        raise InputError("invalid_request", f"{path} is not JSON: {error}.") from None
    if not isinstance(options, dict) or "name" in options:
        raise InputError("invalid_request", f"{path} must hold a JSON object with no `name`, which --publish gives.")
    protections = [options["protection"]] if "protection" in options else []
    protections += [] if round_to is None else [{"mode": "rounded", "base": round_to}]
    protections += [] if epsilon is None else [{"mode": "private", "epsilon": epsilon}]
    if len(protections) > 1:
        raise typer.BadParameter("Give only one of --round-to, --epsilon and a `protection` in --options.")
    return options | {"protection": protections[0]} if protections else options
