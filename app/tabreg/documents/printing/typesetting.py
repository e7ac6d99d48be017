"""Sets a printout as a terminal's text, Markdown, LaTeX or HTML. Whatever a name or a level holds, it stays text."""

import html
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby

from rich.cells import cell_len

from tabreg.documents.printing.layout import PrintedTable, Printout

# Control characters, line and paragraph separators, what reorders text, and lone surrogates.
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_MARKDOWN = re.compile(r"[\\`*_\[\]<>|&~$#@{}^]|:(?=//)|(?<=www)\.")
_LATEX = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    # After a row's end, a bracket or a star would be read as its argument.
    | {character: "{" + character + "}" for character in "[]*"}
    | {
        character: f"\\text{name}{{}}"
        for character, name in zip(
            "\\~^<>|", ["backslash", "asciitilde", "asciicircum", "less", "greater", "bar"], strict=True
        )
    }
    | {"`": "'", '"': "''", "σ": r"$\sigma$", "Σ": r"$\Sigma$", "β": r"$\beta$", "Ω": r"$\Omega$", "Ȳ": r"$\bar Y$"}
    | {"ε": r"$\varepsilon$", "δ": r"$\delta$", "χ": r"$\chi$", "−": "$-$", "≤": r"$\le$", "≥": r"$\ge$"}
)


def printable(text: str) -> str:
    """What a terminal would obey is spelt out instead."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def padded(lines: Sequence[Sequence[str]], pad: Callable[[str, str], str]) -> list[list[str]]:
    """Each column's cells at one width. `pad` joins a cell and its spaces."""
    cells = [[printable(cell) for cell in line] for line in lines]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    return [
        [pad(cell, " " * (width - cell_len(cell))) for cell, width in zip(line, widths, strict=True)] for line in cells
    ]


def as_text(printout: Printout) -> str:
    tables = ["\n".join(_text_table(table)) for table in printout.tables]
    width = cell_len(tables[0].partition("\n")[0]) if tables else 0
    names, values = (max((len(pair[side]) for pair in printout.statistics), default=0) for side in (0, 1))
    statistics = [f"{name:<{names}} = {value:>{values}}".rjust(width) for name, value in printout.statistics]
    blocks = ["\n".join([printable(printout.title), *statistics]), *tables, "\n".join(map(printable, printout.notes))]
    return "\n\n".join(filter(None, blocks))


def _text_table(table: PrintedTable) -> Iterator[str]:
    """As Stata has it: a factor's name on a line of its own, its levels below, and a gap round them."""
    blank, lines = [""] * len(table.headings), [[table.corner, *table.headings]]
    for (term, has_levels), rows in groupby(table.rows, lambda row: (row.term, row.level is not None)):
        if not has_levels:
            lines += [[term, *row.figures] for row in rows]
            continue
        gap = [["", *blank]] if len(lines) > 1 and any(lines[-1]) else []
        lines += [*gap, [term, *blank], *([f"{row.level} ", *row.figures] for row in rows), ["", *blank]]
    cells = padded(lines if any(lines[-1]) else lines[:-1], lambda cell, spaces: spaces + cell)
    heading, *body = [f" {line[0]} | {'  '.join(line[1:])}" for line in cells]
    left, width = cell_len(cells[0][0]) + 2, cell_len(heading)
    yield from ("-" * width, heading, "-" * left + "+" + "-" * (width - left - 1))
    yield from (line.rstrip() for line in body)
    yield "-" * width


def as_markdown(printout: Printout) -> str:
    def escaped(text: str) -> str:
        return _MARKDOWN.sub(r"\\\g<0>", printable(text))

    blocks = [f"**{escaped(printout.title).strip()}**"]
    for heading, *body in _grids(printout):
        lines = [map(escaped, heading), [":--", *["--:"] * (len(heading) - 1)], *(map(escaped, line) for line in body)]
        blocks.append("\n".join(f"| {' | '.join(line)} |" for line in lines))
    return "\n\n".join([*blocks, *map(escaped, printout.notes)])


def as_latex(printout: Printout) -> str:
    """It needs no package."""

    def escaped(text: str) -> str:
        return re.sub(r"^-(?=[0-9])", "$-$", printable(text).translate(_LATEX))

    blocks = [rf"\noindent\textbf{{{escaped(printout.title)}}}"]
    for grid in _grids(printout):
        heading, *body = [" & ".join(map(escaped, line)) + r" \\" for line in grid]
        start = rf"\noindent\begin{{tabular}}{{l{'r' * (len(grid[0]) - 1)}}}"
        blocks.append("\n".join([start, r"\hline", heading, r"\hline", *body, r"\hline", r"\end{tabular}"]))
    return "\n\n".join([*blocks, *(rf"\noindent{{\footnotesize {escaped(note)}}}" for note in printout.notes)])


def as_html(printout: Printout) -> str:
    """In ASCII, so that it needs no declared encoding. The classes stop a notebook from reading $…$ as maths."""

    def tag(name: str, text: str, side: str = "left") -> str:
        return f'<{name} style="text-align: {side}">{html.escape(printable(text))}</{name}>'

    def line(cells: list[str], kind: str) -> str:
        return f"<tr>{tag('th', cells[0])}{''.join(tag(kind, cell, 'right') for cell in cells[1:])}</tr>"

    blocks = ['<div class="tabreg tex2jax_ignore mathjax_ignore">', tag("h4", printout.title)]
    for heading, *body in _grids(printout):
        lines = [line(cells, "td") for cells in body]
        blocks += ["<table>", f"<thead>{line(heading, 'th')}</thead>", "<tbody>", *lines, "</tbody>", "</table>"]
    blocks += [*(tag("p", note) for note in printout.notes), "</div>"]
    return "\n".join(blocks).encode("ascii", "xmlcharrefreplace").decode()


def _grids(printout: Printout) -> Iterator[list[list[str]]]:
    """Each table with a heading and one label a row, and the statistics after the first."""
    for position, table in enumerate(printout.tables):
        labels = [row.term if row.level is None else f"{row.term}: {row.level}" for row in table.rows]
        yield [
            [table.corner, *table.headings],
            *([label, *row.figures] for label, row in zip(labels, table.rows, strict=True)),
        ]
        if position == 0 and printout.statistics:
            yield [["Statistic", "Value"], *map(list, printout.statistics)]


STYLES = {"text": as_text, "markdown": as_markdown, "latex": as_latex, "html": as_html}
