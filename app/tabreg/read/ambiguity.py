"""A refusal of a file that can be read in several ways."""

from collections.abc import Iterable

from tabreg.documents.errors import InputError


class AmbiguityError(InputError):
    """Giving `option` one of the `values` settles it."""

    def __init__(self, code: str, detail: str, option: str = "", values: Iterable[str] = ()) -> None:
        super().__init__(code, detail)
        self.option = option
        self.values = list(values)
