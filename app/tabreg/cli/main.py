"""The `tabreg` command."""

import typer

app = typer.Typer()


def main() -> None:
    app()
