"""The disclosure check with no server."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from tabreg.cli.custodian import Epsilon, OptionsFile, RoundTo, release_options
from tabreg.cli.output import deliver, say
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
from tabreg.documents.errors import StateError, validated


def check(
    context: typer.Context,
    arguments: Annotated[list[str], typer.Argument(help="Rows, folders of rows, or summaries.", metavar="FILE...")],
    spec: Annotated[Path | None, typer.Option(help="The dataset spec, as JSON.", exists=True, dir_okay=False)] = None,
    formula: FormulaFlag = None,
    where: WhereFlag = None,
    format: Annotated[Literal["text", "json"], typer.Option(help="JSON has every finding and table.")] = "text",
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
    """Check rows for disclosure on this machine, under the policy in TABREG_POLICY__ settings. No server is needed."""
    from tabreg.api.settings import load_settings
    from tabreg.client.rows import checked
    from tabreg.documents.release import CheckRequest

    formula, files = formula_and_files(formula, arguments)
    if (spec is None) == (formula is None) or (spec and where):
        raise typer.BadParameter("Give either --spec or a formula, which may have --where.")
    request = validated(CheckRequest, release_options(options, round_to, epsilon))
    policy = load_settings().policy
    reading = row_options(context)
    dataset = spec or drafted(files, None, reading, formula, where=where)
    result = checked(files, dataset, reading.model_dump(), request, policy)
    for remark in result.remarks():
        say(remark)
    if format == "json":
        deliver(result.model_dump_json(indent=2))
    if not result.publishable:
        raise StateError("disclosure_risk", "These tables are not safe to publish.")
    if format == "text":
        deliver("The tables pass the check. The service will also compare them with your earlier releases.")
