"""The `openapi` command."""

import json

from tabreg.cli.output import Output, chosen_format, deliver


def openapi(output: Output = None) -> None:
    """Print the whole API's OpenAPI document, with no server."""
    from tabreg.api.app import create_app
    from tabreg.api.settings import Settings

    chosen_format(None, output, ["json"])
    deliver(json.dumps(create_app(Settings(role="all")).openapi(), indent=1, ensure_ascii=False), output)
