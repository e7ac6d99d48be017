"""Exact regression from published aggregates.

The names here are the library's public surface. They load on first use, so that a short command starts quickly.
"""

import sys
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tabreg.client.client import Client
    from tabreg.client.fitting import fit
    from tabreg.client.offline import read_table
    from tabreg.client.rows import check, tabulate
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
    from tabreg.documents.side_by_side import table
    from tabreg.documents.tables import Tables
    from tabreg.documents.tabulation import Tabulation
    from tabreg.estimate.fits import compare, fit_glm, fit_grouped, fit_linear, fit_ordinal, fit_tobit, moment_matrix

    __version__: str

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
    "check",
    "compare",
    "fit",
    "fit_glm",
    "fit_grouped",
    "fit_linear",
    "fit_ordinal",
    "fit_tobit",
    "moment_matrix",
    "read_table",
    "table",
    "tabulate",
]

_HOMES = {
    "Client": "client.client",
    "Release": "documents.release",
    "Tables": "documents.tables",
    "Tabulation": "documents.tabulation",
    "check": "client.rows",
    "table": "documents.side_by_side",
    "tabulate": "client.rows",
    "fit": "client.fitting",
    "read_table": "client.offline",
} | {name: "documents.errors" for name in __all__ if name.endswith("Error")}


def __getattr__(name: str) -> object:
    if name == "__version__":
        return import_module("importlib.metadata").version("tabreg")
    if name not in __all__:
        raise AttributeError(f"module 'tabreg' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"tabreg.{_HOMES.get(name, 'estimate.fits')}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


class _Package(ModuleType):
    """`tabreg.tabulate` is the function. Importing the subpackage of that name would otherwise take its place."""

    def __setattr__(self, name: str, value: object) -> None:
        if not (name in __all__ and isinstance(value, ModuleType)):
            super().__setattr__(name, value)


sys.modules[__name__].__class__ = _Package
