"""A paper's figure beside ours, and tables of them in Markdown."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Figure:
    printed: float
    ours: float
    agrees: bool
    decimals: int = 4

    def __str__(self):
        return f"{self.printed:.{self.decimals}f} / {self.ours:.{self.decimals}f}{'' if self.agrees else ' †'}"


def computed(printed, ours, decimals, share=0.0):
    """Agrees to one in the last printed digit, or to a `share` of the figure."""
    return Figure(printed, ours, abs(ours - printed) <= max(10.0**-decimals, share * abs(printed)), decimals)


def simulated(printed, samples, their_replications):
    """Agrees to three standard errors of the difference between two simulations, and the printed rounding."""
    error = np.std(samples, ddof=1) * np.sqrt(1 / len(samples) + 1 / their_replications)
    return Figure(printed, np.mean(samples), abs(np.mean(samples) - printed) <= 3 * error + 5e-5)


def markdown(title, columns, rows):
    figures = [figure for row in rows.values() for figure in row if figure]
    lines = [f"### {title}", "", f"{sum(figure.agrees for figure in figures)} of {len(figures)} agree.", ""]
    lines += ["| | " + " | ".join(columns) + " |", "|---|" + "--:|" * len(columns)]
    lines += [f"| {name} | " + " | ".join(str(figure or "") for figure in row) + " |" for name, row in rows.items()]
    return "\n".join(lines) + "\n"
