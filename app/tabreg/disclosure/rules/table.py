"""The table of rules. A new rule is a file with a `findings` function, and a line here."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

from tabreg.disclosure.candidate import Candidate
from tabreg.disclosure.rules import (
    degrees_of_freedom,
    dominance,
    empty_cells,
    group_disclosure,
    isolation,
    threshold,
    weights,
)
from tabreg.disclosure.rules.case import Case
from tabreg.documents.checking import RuleMargin
from tabreg.documents.limits import Limits
from tabreg.documents.policy import Policy
from tabreg.documents.release import Finding

# Of several releases together, "tables" are the ones that they share, and the "model" has all their variables.
Scope = Literal["tables", "model"]


@dataclass(frozen=True)
class Rule:
    name: str
    scope: Scope
    findings: Callable[[Case], Iterator[Finding]]
    # How narrowly a case passed, for the checking report. A rule with no measure has its findings counted.
    margins: Callable[[Case], Iterator[RuleMargin]] | None = None
    # It can take seconds among many small cells, so it is not run on a release that is refused already.
    is_costly: bool = False


# The cheap ones come first, since a search for merges stops at the first fault.
RULES = (
    Rule("threshold", "tables", threshold.findings, threshold.margins),
    Rule("dominance", "tables", dominance.findings, dominance.margins),
    Rule("dominance", "tables", weights.findings, weights.margins),
    Rule("group_disclosure", "tables", group_disclosure.findings),
    Rule("empty_cells", "tables", empty_cells.findings),
    Rule("dominance", "model", dominance.derived_findings, dominance.derived_margins, is_costly=True),
    Rule("degrees_of_freedom", "model", degrees_of_freedom.findings, degrees_of_freedom.margins),
    Rule("isolation", "model", isolation.findings, isolation.margins),
)


@dataclass(frozen=True)
class Rules:
    """The table, under one policy and in one mode."""

    policy: Policy
    exact: bool
    limits: Limits

    def findings(self, candidate: Candidate, scope: Scope | None = None) -> Iterator[Finding]:
        """Lazy, so that asking whether it passes stops at the first fault."""
        case = Case(candidate, self.policy, self.limits)
        refused = False
        for rule in RULES:
            if scope in (None, rule.scope) and not (refused and rule.is_costly):
                for finding in rule.findings(case):
                    refused |= finding.blocking
                    yield finding

    def margins(self, candidate: Candidate) -> Iterator[RuleMargin]:
        """Of a candidate that passes."""
        case = Case(candidate, self.policy, self.limits)
        for rule in RULES:
            if rule.margins:
                yield from rule.margins(case)
            else:
                found = sum(finding.omitted or 1 for finding in rule.findings(case))
                yield RuleMargin(rule=rule.name, measure="Cases found, which the policy lets pass", value=found)
