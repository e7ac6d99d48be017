"""The table of rules. A new rule is a file with a `findings` function, and a line here."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

from tabreg.disclosure.rules import degrees_of_freedom, dominance, empty_cells, group_disclosure, isolation, threshold
from tabreg.disclosure.rules.case import Case
from tabreg.documents.dataset import DatasetSpec
from tabreg.documents.limits import Limits
from tabreg.documents.policy import Policy
from tabreg.documents.release import Finding
from tabreg.tabulate.summary import Summary

# Of several releases together, "tables" are the ones that they share, and the "model" has all their variables.
Scope = Literal["tables", "model"]


@dataclass(frozen=True)
class Rule:
    name: str
    scope: Scope
    findings: Callable[[Case], Iterator[Finding]]


# The cheap ones come first, since a search for merges stops at the first fault.
RULES = (
    Rule("threshold", "tables", threshold.findings),
    Rule("dominance", "tables", dominance.findings),
    Rule("group_disclosure", "tables", group_disclosure.findings),
    Rule("empty_cells", "tables", empty_cells.findings),
    Rule("degrees_of_freedom", "model", degrees_of_freedom.findings),
    Rule("isolation", "model", isolation.findings),
)


@dataclass(frozen=True)
class Rules:
    """The table, as it applies to one dataset in one mode."""

    spec: DatasetSpec  # as declared, before narrowing
    policy: Policy
    exact: bool
    limits: Limits

    def findings(self, shown: Summary, scope: Scope | None = None) -> Iterator[Finding]:
        """`shown` is narrowed. Lazy, so that asking whether it passes stops at the first fault."""
        case = Case(shown, self.spec, self.policy, self.exact, self.limits)
        for rule in RULES:
            if scope in (None, rule.scope):
                yield from rule.findings(case)
