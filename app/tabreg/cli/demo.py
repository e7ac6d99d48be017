"""The `demo` command."""

from typing import Annotated

import typer


def demo(keep: Annotated[bool, typer.Option("--keep", help="Leave the server running until Ctrl-C.")] = False) -> None:
    """Upload, publish and fit made-up data, on a throw-away server."""
    from tabreg.cli.demo_story import tell

    tell(keep)
