"""Exact regression from published aggregates.

The names here are the library's public surface. They load on first use, so that a short command starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tabreg.client.client import Client
    from tabreg.client.offline import fit, read_table
    from tabreg.documents.errors import (
        BusyError,
        ForbiddenError,
        InputError,
        NotFoundError,
        StalledError,
        StateError,
        TabregError,
        TooLargeError,
        UnauthorizedError,
        UnavailableError,
    )
    from tabreg.documents.release import Release
    from tabreg.documents.tables import Tables
    from tabreg.documents.tabulation import Tabulation
    from tabreg.estimate.library import compare, fit_glm, fit_grouped, fit_linear, fit_ordinal, fit_tobit, moment_matrix

__all__ = [
    "BusyError",
    "Client",
    "ForbiddenError",
    "InputError",
    "NotFoundError",
    "Release",
    "StalledError",
    "StateError",
    "Tables",
    "TabregError",
    "Tabulation",
    "TooLargeError",
    "UnauthorizedError",
    "UnavailableError",
    "compare",
    "fit",
    "fit_glm",
    "fit_grouped",
    "fit_linear",
    "fit_ordinal",
    "fit_tobit",
    "moment_matrix",
    "read_table",
]

_HOMES = {
    "Client": "client.client",
    "Release": "documents.release",
    "Tables": "documents.tables",
    "Tabulation": "documents.tabulation",
    "fit": "client.offline",
    "read_table": "client.offline",
} | {name: "documents.errors" for name in __all__ if name.endswith("Error")}


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module 'tabreg' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"tabreg.{_HOMES.get(name, 'estimate.library')}"), name)
    return globals()[name]
