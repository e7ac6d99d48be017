"""Judging any view of one dataset, in any mode, against the rules and the earlier releases."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from tabreg.disclosure.candidate import Candidate
from tabreg.disclosure.differencing.earlier import earlier_views
from tabreg.disclosure.differencing.footprint import Footprint
from tabreg.disclosure.differencing.overlap import Overlap
from tabreg.disclosure.differencing.within import joint_findings
from tabreg.disclosure.rules.table import Rules
from tabreg.documents.limits import Limits
from tabreg.documents.policy import Policy
from tabreg.documents.release import Finding, Protection
from tabreg.tabulate.summary import Summary, View


@dataclass(frozen=True)
class History:
    """The owner's earlier releases, oldest first. Withdrawn ones count, and so do those of deleted datasets."""

    own: Sequence[Footprint] = ()
    others: Sequence[Footprint] = ()


class Review:
    """For exact or rounded releases. What does not depend on the view is worked out once, so keep one for a search."""

    def __init__(
        self, summary: Summary, protection: Protection, policy: Policy, history: History, limits: Limits
    ) -> None:
        self.summary = summary
        self.protection = protection
        self.history = history
        self.rules = Rules(policy, protection.mode == "exact", limits)
        self.overlap = Overlap(summary, history.others, self.rules)
        self.earlier = earlier_views(summary, history.own, self.overlap, protection.mode)

    def under(self, protection: Protection) -> "Review":
        """The same dataset, policy and history with another protection."""
        return Review(self.summary, protection, self.rules.policy, self.history, self.rules.limits)

    def of(self, summary: Summary) -> "Review":
        """Another dataset of the same owner, which has no release yet."""
        return Review(summary, self.protection, self.rules.policy, self.history, self.rules.limits)

    def findings(self, candidate: Candidate) -> Iterator[Finding]:
        refused = False
        for finding in self.rules.findings(candidate):
            refused |= finding.blocking
            yield finding
        # What fails alone fails jointly too, and would only be said twice.
        if not refused:
            yield from joint_findings(candidate, self.earlier, self.rules)
        yield from self.overlap.findings(candidate)

    def first_fault(self, view: View) -> Finding | None:
        """None if the view may be published. It stops at the first blocking finding."""
        findings = self.findings(Candidate(self.summary, view, self.protection))
        return next((finding for finding in findings if finding.blocking), None)
