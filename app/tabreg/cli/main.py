"""The `tabreg` command."""

import sys

import typer
from pydantic import ValidationError

from tabreg.cli import demo, operate, rows
from tabreg.documents.errors import TabregError, invalid_document

# Typer exits with 2 for a wrong command line.
FAILED, REFUSED = 1, 3

app = typer.Typer(
    help="Exact regression from published aggregates, for data that may not be shared.",
    no_args_is_help=True,
    add_completion=False,
    # A traceback with its local variables could show rows or a key.
    pretty_exceptions_enable=False,
)
app.command()(demo.demo)
for command in (rows.init, rows.tabulate):
    app.command(rich_help_panel="Custodians")(command)
for command in (operate.serve, operate.migrate, operate.backup):
    app.command(rich_help_panel="Operators")(command)
app.add_typer(operate.keys, name="keys", rich_help_panel="Operators")


def main() -> None:
    try:
        app()
    except ValidationError as error:
        _stop(invalid_document(error))
    except TabregError as error:
        _stop(error)
    except OSError as error:
        print(f"tabreg: {error}", file=sys.stderr)
        sys.exit(FAILED)


def _stop(error: TabregError) -> None:
    print(f"tabreg: {error.detail} [{error.code}]", file=sys.stderr)
    sys.exit(FAILED if error.status in (408, 429) or error.status >= 500 else REFUSED)
