"""Several fits in one table, as a paper prints them."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

from pydantic import SerializeAsAny

from tabreg.documents.errors import InputError
from tabreg.documents.fit import Fit
from tabreg.documents.printing.frames import THRESHOLD, Record, row_label
from tabreg.documents.printing.layout import CODINGS, PrintedRow, PrintedTable, Printout, cases, figure
from tabreg.documents.result import Result

_STARS = (0.05, 0.01, 0.001)
_DIGITS = "z.5g"
_STATISTICS: dict[str, tuple[str, Callable[[float], str]]] = {
    "Number of obs": ("n", cases),
    "Number of clusters": ("clusters", cases),
    "R-squared": ("r_squared", "{:z.4f}".format),
    "Sigma": ("sigma", f"{{:{_DIGITS}}}".format),
    "Log likelihood": ("log_likelihood", "{:z.2f}".format),
    "AIC": ("aic", "{:z.2f}".format),
}


def table(fits: Iterable[Fit] | Mapping[str, Fit], *more: Fit) -> "FitTable":
    """Fits side by side. A dictionary's keys head the columns, which are otherwise numbered."""
    if not isinstance(fits, Mapping):
        listed = [fits, *more] if isinstance(fits, Fit) else [*fits, *more]
        fits, more = {f"({number})": fit for number, fit in enumerate(listed, 1)}, ()
    if more or not fits or not all(isinstance(fit, Fit) for fit in fits.values()):
        raise InputError("invalid_request", "`table` takes a list of fits, or a dictionary of them by name.")
    return FitTable.model_construct(fits={str(name): fit for name, fit in fits.items()})


class FitTable(Result):
    fits: dict[str, SerializeAsAny[Fit]]

    def _series(self) -> dict[str, list[Record]]:
        return {name: fit._records() for name, fit in self.fits.items()}

    def _records(self) -> list[Record]:
        return [{"fit": name, **record} for name, records in self._series().items() for record in records]

    def _csv_rows(self) -> list[Sequence[object]]:
        """Each fit's own CSV, one under another."""
        records = []
        for name, fit in self.fits.items():
            header, *rows = fit._csv_rows()
            records += [{"fit": name, **dict(zip(map(str, header), row, strict=True))} for row in rows]
        columns = list(dict.fromkeys(column for record in records for column in record))
        return [columns, *([record.get(column) for column in columns] for record in records)]

    def _printout(self) -> Printout:
        rows = [PrintedRow(label, None, cells) for label, cells in [*self._estimates(), *self._statistics()]]
        return Printout("Fits compared", [], [PrintedTable("", list(self.fits), rows)], list(self._notes()))

    def _estimates(self) -> Iterator[tuple[str, list[str]]]:
        """A term's levels stay together, whichever fit first has them."""
        columns = [{(row["term"], row["level"]): row for row in rows} for rows in self._series().values()]
        keys = list(dict.fromkeys(key for column in columns for key in column))
        places = {term: place for place, term in enumerate(dict.fromkeys(term for term, _ in keys))}
        for key in sorted(keys, key=lambda key: (key[0] == THRESHOLD, places[key[0]])):
            found = [column.get(key) for column in columns]
            yield row_label({"term": key[0], "level": key[1]}), [_starred(row) if row else "" for row in found]
            yield "", [f"({figure(row['std_error'], _DIGITS)})" if row else "" for row in found]

    def _statistics(self) -> Iterator[tuple[str, list[str]]]:
        fits = self.fits.values()
        for term in dict.fromkeys(term for fit in fits for term in fit.absorbed):
            yield f"{term} effects", [_has(fit, term) for fit in fits]
        yield "Outcome", [fit._outcome_label() for fit in fits]
        yield "Standard errors", [getattr(fit, "covariance", "") for fit in fits]
        for label, (field, shown) in _STATISTICS.items():
            values = [getattr(fit, field, None) for fit in fits]
            if any(value is not None for value in values):
                yield label, ["" if value is None else shown(value) for value in values]

    def _notes(self) -> Iterator[str]:
        stars = ", ".join(f"{'*' * number} p < {level:g}" for number, level in enumerate(_STARS, 1))
        yield f"Standard errors are in brackets. {stars}."
        notes: dict[str, list[str]] = {}
        for name, fit in self.fits.items():
            has_levels = any(row.level is not None for row in fit.coefficients)
            coding = [CODINGS[getattr(fit, "coding", "")]] if has_levels else []
            for note in [f"{fit._title()}.", *coding, *(f"Warning: {each.message}" for each in fit.warnings)]:
                notes.setdefault(note, []).append(name)
        for note, names in notes.items():
            yield note if len(names) == len(self.fits) else f"{', '.join(names)}: {note}"


def _starred(record: Record) -> str:
    p_value = record.get("p_value")
    return figure(record["estimate"], _DIGITS) + "*" * sum(p_value is not None and p_value < each for each in _STARS)


def _has(fit: Fit, term: str) -> str:
    return "yes" if term in fit.absorbed or any(row.term == term for row in fit.coefficients) else "no"
