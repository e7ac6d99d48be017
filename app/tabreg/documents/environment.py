"""The limits of work that is done with no server."""

import os

from tabreg.documents.errors import validated
from tabreg.documents.limits import Limits


def local_limits() -> Limits:
    """The same TABREG_MAX_… variables as the service reads, without the cost of importing its settings."""
    settings = {name: os.environ.get(f"TABREG_{name.upper()}") for name in Limits.model_fields}
    return validated(Limits, {name: value for name, value in settings.items() if value}, "invalid_setting")
