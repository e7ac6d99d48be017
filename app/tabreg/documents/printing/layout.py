"""The cells and tables that results print, in Stata's words. A figure that does not exist is a full stop."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Protocol

Statistics = Iterator[tuple[str, str]]

CODINGS = {
    "weighted": "Effects are deviations from the mean: weighted by their counts, each factor's sum to zero.",
    "sum": "Each factor's effects sum to zero.",
    "reference": "Effects are differences from each factor's reference level, which is left out.",
}


@dataclass(frozen=True)
class PrintedRow:
    term: str
    level: str | None
    figures: list[str]


@dataclass(frozen=True)
class PrintedTable:
    corner: str
    headings: list[str]
    rows: list[PrintedRow]


@dataclass(frozen=True)
class Printout:
    title: str
    statistics: list[tuple[str, str]]
    tables: list[PrintedTable]
    notes: list[str] = field(default_factory=list)


class WithInterval(Protocol):
    estimate: float | None
    std_error: float | None
    ci_low: float | None
    ci_high: float | None


def figure(value: float | None, form: str = "z.7g") -> str:
    return "." if value is None else format(value, form)


def cases(value: float) -> str:
    return f"{value:,.2f}".removesuffix(".00")


def headings(first: str, confidence: float | None, letter: str = "z") -> list[str]:
    """For `figures`. `letter` names the test's statistic."""
    level = "" if confidence is None else f"{100 * confidence:.10g}% "
    return [first, "Std. err.", letter, f"P>|{letter}|", f"[{level}conf.", "interval]"]


def figures(row: WithInterval, test: tuple[float | None, float | None] | None = None) -> list[str]:
    """`test` is the statistic and its p-value."""
    tested = [figure(test[0], "z.2f"), figure(test[1], ".3f")] if test else ["", ""]
    return [figure(row.estimate), figure(row.std_error), *tested, figure(row.ci_low), figure(row.ci_high)]


def estimates_table(
    corner: str, confidence: float | None, rows: Iterable[tuple[str, str | None, WithInterval]]
) -> PrintedTable:
    """Estimates that have no test."""

    def untested(cells: list[str]) -> list[str]:
        return cells[:2] + cells[4:]

    printed = [PrintedRow(term, level, untested(figures(row))) for term, level, row in rows]
    return PrintedTable(corner, untested(headings("Estimate", confidence)), printed)


def tests_table(statistic: str, tests: Iterable[tuple[str, int, float | None, float | None]]) -> PrintedTable:
    """Each test is a term, its degrees of freedom, the statistic and the p-value."""
    rows = [PrintedRow(term, None, [str(df), figure(value, ".2f"), figure(p, ".4f")]) for term, df, value, p in tests]
    return PrintedTable("Term", ["df", statistic, f"P>{statistic.split()[-1]}"], rows)
