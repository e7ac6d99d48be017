"""Documents that may hold a million figures print as a few lines about them."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator

from tabreg.documents.base import Document, listed


class Described(Document):
    def __str__(self) -> str:
        from tabreg.documents.printing.typesetting import printable

        return "\n".join(map(printable, self._description()))

    def __repr__(self) -> str:
        return str(self)

    @abstractmethod
    def _description(self) -> Iterator[str]: ...


def covariate_line(name: str, levels: Iterable[str] | None) -> str:
    return f"Numeric {name}" if levels is None else f"Factor {name}: {listed(levels)}"
