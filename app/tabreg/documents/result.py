"""What every result can do: print in each format, become a data frame, and be plotted."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, Literal, get_args

from tabreg.documents.base import Document, listed
from tabreg.documents.errors import InputError
from tabreg.documents.printing.frames import Record, frame_of
from tabreg.documents.printing.layout import Printout
from tabreg.documents.printing.spreadsheet import csv_text

Style = Literal["text", "json", "csv", "markdown", "latex", "html"]


class Result(Document):
    """It prints as a regression table."""

    def __str__(self) -> str:
        return self.to_text()

    def __repr__(self) -> str:
        return self.to_text()

    def _repr_html_(self) -> str:
        return self.to_text("html")

    def to_text(self, style: Style = "text") -> str:
        """JSON has every field, and JSON and CSV every digit."""
        from tabreg.documents.printing.typesetting import STYLES

        if style == "json":
            return self.model_dump_json(indent=2)
        if style == "csv":
            return csv_text(self._csv_rows())
        if style not in STYLES:
            raise InputError("invalid_request", f"The style is one of {listed(get_args(Style))}, not {style!r}.")
        return STYLES[style](self._printout())

    def summary(self) -> "Printed":
        """The printed table, with statsmodels' `as_text`, `as_html`, `as_latex` and `as_csv`."""
        printed = Printed(self.to_text())
        printed.result = self
        return printed

    def to_frame(self, library: Literal["polars", "pandas"] = "polars") -> Any:
        """A row for each coefficient."""
        return frame_of(self._records(), library)

    def plot(self, ax: Any = None) -> Any:
        """Draws each effect with its interval, on these Matplotlib axes or on new ones, and gives the axes."""
        from tabreg.documents.printing import plot

        return plot.draw(self._series(), ax)

    @abstractmethod
    def _printout(self) -> Printout: ...

    @abstractmethod
    def _records(self) -> list[Record]:
        """The rows of `to_frame`."""

    def _series(self) -> dict[str, list[Record]]:
        """The records of each set of points in `plot`."""
        return {"": self._records()}

    def _csv_rows(self) -> list[Sequence[object]]:
        records = self._records()
        header = list(dict.fromkeys(name for record in records for name in record))
        return [header, *([record.get(name) for name in header] for record in records)]


class Printed(str):
    """A result's text, which a shell or a notebook shows as it is."""

    result: Result

    def __repr__(self) -> str:
        return str(self)

    def as_text(self) -> str:
        return str(self)

    def as_html(self) -> str:
        return self.result.to_text("html")

    def as_latex(self) -> str:
        return self.result.to_text("latex")

    def as_csv(self) -> str:
        return self.result.to_text("csv")

    _repr_html_ = as_html
