"""The `openapi` command."""

import json

from tabreg.cli.output import Output, deliver


def openapi(output: Output = None) -> None:
    """Print the whole API's OpenAPI document, with no server."""
    from tabreg.api.app import create_app
    from tabreg.api.settings import Settings

    deliver(json.dumps(create_app(Settings(role="all")).openapi(), indent=1, ensure_ascii=False), output)
