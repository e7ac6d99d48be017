"""The `tabreg` command."""

import sys
from importlib import import_module
from typing import Annotated

import typer
from pydantic import ValidationError

import tabreg
from tabreg.cli.output import say
from tabreg.cli.questions import say_choices
from tabreg.documents.errors import TabregError, invalid_document

# Typer exits with 2 for a wrong command line.
FAILED, BAD_INPUT, UNSAFE = 1, 3, 4
_UNSAFE_CODES = ("disclosure_risk", "budget_exhausted")

# Each command's panel in the help, and its module. Its function has its name.
_COMMANDS = {
    "demo": (None, "demo"),
    "openapi": (None, "openapi"),
    "init": ("Custodians", "rows"),
    "tabulate": ("Custodians", "rows"),
    "check": ("Custodians", "checking"),
    "submit": ("Custodians", "custodian"),
    "report": ("Custodians", "custodian"),
    "population": ("Custodians", "custodian"),
    "withdraw": ("Custodians", "custodian"),
    "releases": ("Analysts", "analyst"),
    "read-table": ("Analysts", "analyst"),
    "fit": ("Analysts", "fitting"),
    "table": ("Analysts", "fitting"),
    "serve": ("Operators", "operate"),
    "migrate": ("Operators", "operate"),
    "backup": ("Operators", "operate"),
    "keys": ("Operators", "operate"),
}


def _print_version(asked: bool) -> None:
    if asked:
        print(f"tabreg {tabreg.__version__}")
        raise typer.Exit


def _before_any_command(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    pass


def application(only: str | None = None) -> typer.Typer:
    """If `only` names a command, no other is loaded, so that a short run starts sooner."""
    app = typer.Typer(
        help="Exact regression from published aggregates, for data that may not be shared.",
        callback=_before_any_command,
        no_args_is_help=True,
        add_completion=False,
        context_settings={"help_option_names": ["-h", "--help"]},
        # A traceback with its local variables could show rows or a key.
        pretty_exceptions_enable=False,
    )
    for name in [only] if only in _COMMANDS else _COMMANDS:
        panel, module = _COMMANDS[name]
        command = getattr(import_module(f"tabreg.cli.{module}"), name.replace("-", "_"))
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name, rich_help_panel=panel)
        else:
            app.command(name, rich_help_panel=panel)(command)
    return app


def main() -> None:
    try:
        application(sys.argv[1] if sys.argv[1:] else None)()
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
