"""The `tabreg` command."""

import sys
from collections.abc import Callable
from typing import Annotated

import typer
from pydantic import ValidationError

import tabreg
from tabreg.cli import analyst, checking, custodian, demo, fitting, operate, rows
from tabreg.cli.openapi import openapi
from tabreg.cli.output import say
from tabreg.cli.questions import say_choices
from tabreg.documents.errors import TabregError, invalid_document

# Typer exits with 2 for a wrong command line.
FAILED, BAD_INPUT, UNSAFE = 1, 3, 4
_UNSAFE_CODES = ("disclosure_risk", "budget_exhausted")

app = typer.Typer(
    help="Exact regression from published aggregates, for data that may not be shared.",
    no_args_is_help=True,
    add_completion=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    # A traceback with its local variables could show rows or a key.
    pretty_exceptions_enable=False,
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"tabreg {tabreg.__version__}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    pass


def _add(panel: str | None, *commands: Callable[..., None]) -> None:
    for command in commands:
        app.command(rich_help_panel=panel)(command)


_add(None, demo.demo, openapi)
_add("Custodians", rows.init, rows.tabulate, checking.check, custodian.submit)
_add("Custodians", custodian.report, custodian.population, custodian.withdraw)
_add("Analysts", analyst.releases, analyst.read_table, fitting.fit, fitting.table)
_add("Operators", operate.serve, operate.migrate, operate.backup)
app.add_typer(operate.keys, name="keys", rich_help_panel="Operators")


def main() -> None:
    try:
        app()
    except ValidationError as error:
        _stop(invalid_document(error))
    except TabregError as error:
        _stop(error)
    except OSError as error:
        say(f"tabreg: {error}")
        sys.exit(FAILED)


def _stop(error: TabregError) -> None:
    for line in f"tabreg: {error.detail} [{error.code}]".split("\n"):
        say(line)
    say_choices(error)
    if error.code in _UNSAFE_CODES:
        sys.exit(UNSAFE)
    sys.exit(FAILED if error.status in (408, 429) or error.status >= 500 else BAD_INPUT)
