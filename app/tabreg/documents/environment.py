"""The limits of work that is done with no server."""

import os
from functools import lru_cache

from tabreg.documents.errors import validated
from tabreg.documents.limits import Limits

_VARIABLES = [f"TABREG_{name.upper()}" for name in Limits.model_fields]


def local_limits() -> Limits:
    """The same TABREG_MAX_… variables as the service reads, without the cost of importing its settings."""
    return _limits(*map(os.environ.get, _VARIABLES))


@lru_cache(maxsize=1)
def _limits(*values: str | None) -> Limits:
    settings = zip(Limits.model_fields, values, strict=True)
    return validated(Limits, {name: value for name, value in settings if value}, "invalid_setting")
