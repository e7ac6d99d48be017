"""Judging any view of one dataset, in any mode, against the rules and the earlier releases."""

from collections.abc import Iterator
from functools import cached_property

from tabreg.disclosure.candidate import Candidate
from tabreg.disclosure.differencing import unions
from tabreg.disclosure.differencing.between import Verdict, compare, holds_same_records, may_share_people
from tabreg.disclosure.differencing.earlier import own_view, views_of_the_same_records
from tabreg.disclosure.differencing.footprint import DigestKey, Footprint
from tabreg.disclosure.differencing.matching import Matching
from tabreg.disclosure.differencing.recording import footprint_of
from tabreg.disclosure.differencing.within import joint_findings, reveals
from tabreg.disclosure.history import History
from tabreg.disclosure.rules.table import Rules
from tabreg.disclosure.view import requested_view
from tabreg.documents.limits import Limits
from tabreg.documents.policy import Policy
from tabreg.documents.release import Finding, Protection, ReleaseOptions
from tabreg.tabulate.summary import Summary, View


class Review:
    """For exact or rounded releases. What does not depend on the view is worked out once, so keep one for a search."""

    def __init__(
        self, summary: Summary, protection: Protection, policy: Policy, history: History, limits: Limits
    ) -> None:
        self.summary = summary
        self.protection = protection
        self.history = history
        self.rules = Rules(policy, protection.mode == "exact", limits)
        self._key = DigestKey(history.secret)
        self._own_views = [own_view(summary, old) for old in history.own if old.total]
        self._others = [old for old in history.others if old.total]
        if any(old.key_id not in (None, self._key.id) for old in self._others):
            raise AssertionError("footprints under another key would all seem to be of other people")

    def under(self, protection: Protection) -> "Review":
        """The same dataset, policy and history with another protection."""
        return Review(self.summary, protection, self.rules.policy, self.history, self.rules.limits)

    def of(self, summary: Summary) -> "Review":
        """Another dataset of the same owner, which has no release yet."""
        return Review(summary, self.protection, self.rules.policy, self.history, self.rules.limits)

    @cached_property
    def earlier(self) -> list[View]:
        """The dataset's own releases, and those of the same records in another dataset, which are as much at risk."""
        summary, population = self.summary, self.summary.spec.population
        views = list(self._own_views)
        alike = [old for old in self._others if old.people == summary.people]
        if alike := [old for old in alike if may_share_people(old.population, population)]:
            whole = self._footprint(Candidate(summary, requested_view(summary, ReleaseOptions()), self.protection))
            for matching in (Matching(old, whole, self._key, self.rules.policy.threshold) for old in alike):
                views += views_of_the_same_records(summary, matching) if holds_same_records(matching) else []
        return views

    def findings(self, candidate: Candidate, verdicts: dict[str, Verdict] | None = None) -> Iterator[Finding]:
        """`verdicts` is given that of each comparison with another dataset, by the release's name."""
        refused = False
        for finding in self.rules.findings(candidate):
            refused |= finding.blocking
            yield finding
        # What fails alone fails beside any other release too, and would only be said twice.
        if refused:
            return
        yield from joint_findings(candidate, self.earlier, self.rules)
        # What follows from a release that is out already gives nothing more away.
        if self._others and not any(reveals(old, candidate.view) for old in self._own_views):
            new = self._footprint(candidate)
            # The latest is the likeliest to refuse it, and a search stops at the first fault.
            for old in reversed(self._others):
                verdict = compare(old, new, self.summary.spec, self.rules.policy, self._key)
                if verdicts is not None:
                    verdicts[old.release] = verdict
                yield from verdict.findings
            yield from unions.findings(new, self._others, self._key, self.rules.policy.threshold)

    def first_fault(self, view: View) -> Finding | None:
        """None if the view may be published. It stops at the first blocking finding."""
        findings = self.findings(Candidate(self.summary, view, self.protection))
        return next((finding for finding in findings if finding.blocking), None)

    def _footprint(self, candidate: Candidate) -> Footprint:
        return footprint_of(candidate, self._key, self.rules.policy.threshold)
