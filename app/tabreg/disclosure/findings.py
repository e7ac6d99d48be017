"""Wording findings, and keeping their number within bounds."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tabreg.disclosure.counts import Frequencies
from tabreg.documents.release import Finding

# More findings of one rule tell a reader nothing new, and a large table can have millions.
MOST_OF_A_RULE = 100


@dataclass(frozen=True)
class Fault:
    """What can be wrong with a cell. `says` ends a sentence that starts with the cell, and may use {count}."""

    rule: str
    says: str
    variables: Sequence[str] = ()
    blocking: bool = True

    def at(self, table: Frequencies, faulty: NDArray[np.bool_]) -> Iterator[Finding]:
        cells = np.flatnonzero(faulty)
        for cell in cells[:MOST_OF_A_RULE].tolist():
            levels = table.labels(cell)
            says = self.says.replace("{count}", str(table.count[cell]))
            yield Finding(
                rule=self.rule,
                blocking=self.blocking,
                message=f"{place(table.factors, levels)} {says}",
                factors=table.factors,
                levels=levels,
                variables=list(self.variables),
            )
        if len(cells) > MOST_OF_A_RULE:
            yield more(self.rule, self.blocking, len(cells) - MOST_OF_A_RULE)


def place(factors: Sequence[str], levels: Sequence[str]) -> str:
    return f"The cell {cell_name(factors, levels)}" if factors else "The whole dataset"


def cell_name(factors: Sequence[str], levels: Sequence[str]) -> str:
    return ", ".join(f"{factor} = {level!r}" for factor, level in zip(factors, levels, strict=True))


def more(rule: str, blocking: bool, omitted: int) -> Finding:
    message = f"{omitted:,} more findings of the rule {rule} are not listed."
    return Finding(rule=rule, blocking=blocking, message=message, omitted=omitted)


def capped(findings: Iterable[Finding]) -> list[Finding]:
    """Blocking findings come first."""
    kept, seen, omitted = [], Counter[tuple[str, bool]](), Counter[tuple[str, bool]]()
    for finding in findings:
        kind = (finding.rule, finding.blocking)
        if finding.omitted or seen[kind] == MOST_OF_A_RULE:
            omitted[kind] += finding.omitted or 1
        else:
            seen[kind] += 1
            kept.append(finding)
    kept += [more(*kind, number) for kind, number in omitted.items()]
    return sorted(kept, key=lambda finding: not finding.blocking)
