"""From a Summary, a policy and the earlier releases to a verdict, and to what is published."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from tabreg.disclosure.counts import count_tables, tables_for_owner
from tabreg.disclosure.differencing.earlier import earlier_views
from tabreg.disclosure.differencing.footprint import Footprint, footprint_of
from tabreg.disclosure.differencing.overlap import Overlap
from tabreg.disclosure.differencing.within import joint_findings
from tabreg.disclosure.findings import capped
from tabreg.disclosure.policy import effective_policy
from tabreg.disclosure.protection.exact import exact_content, transform_caveats
from tabreg.disclosure.protection.private.release import charge, private_content, require_private_spec
from tabreg.disclosure.protection.rounded import rounded_content
from tabreg.disclosure.protection.rounding import Rounder
from tabreg.disclosure.recoding.suggest import Search
from tabreg.disclosure.rules.table import Rules
from tabreg.disclosure.view import View, narrow, requested_view, total
from tabreg.documents.dataset import Budget
from tabreg.documents.errors import StateError
from tabreg.documents.limits import DEFAULT_LIMITS, Limits
from tabreg.documents.policy import Policy
from tabreg.documents.release import (
    CheckResult,
    Finding,
    PrivateProtection,
    Protection,
    ReleaseOptions,
    RoundedProtection,
)
from tabreg.documents.tables import Tables
from tabreg.documents.tabulation import Tabulation
from tabreg.tabulate.summary import Summary


@dataclass(frozen=True)
class History:
    """The owner's earlier releases, oldest first. Withdrawn ones count, and so do those of deleted datasets."""

    own: Sequence[Footprint] = ()
    others: Sequence[Footprint] = ()


@dataclass(frozen=True)
class Prepared:
    content: Tables | Tabulation
    policy: Policy
    factors: list[str]
    numerics: list[str]
    footprint: Footprint


def check(
    summary: Summary, options: ReleaseOptions, floor: Policy, history: History, limits: Limits = DEFAULT_LIMITS
) -> CheckResult:
    policy, view = effective_policy(floor, options.policy), requested_view(summary, options)
    _require_same_protection(options.protection, history.own)
    shown, result = (
        narrow(summary, view),
        CheckResult(publishable=True, findings=[], suggested_merges={}, policy=policy),
    )
    if isinstance(options.protection, PrivateProtection):
        # Even a refusal may not depend on the data.
        require_private_spec(shown.spec, limits)
        earlier = [old.protection for old in history.own if isinstance(old.protection, PrivateProtection)]
        charge(summary.spec.budget, earlier, options.protection)
        # No rule applies to a private release, so a vast ε would otherwise be a way round the operator's policy.
        charge(Budget(epsilon=policy.epsilon) if policy.epsilon else None, earlier, options.protection)
        return result
    if not total(summary).count[0]:
        empty = Finding(rule="threshold", blocking=True, message="The dataset has no records. Upload a part first.")
        return result.model_copy(update={"publishable": False, "findings": [empty]})
    review = _Review(summary, Rules(summary.spec, policy, options.protection.mode == "exact", limits), history)
    result.findings = capped(review.findings(view))
    result.publishable = not any(finding.blocking for finding in result.findings)
    result.tables, result.tables_omitted = tables_for_owner(shown)
    if not result.publishable:
        cells = sum(len(table.count) for table in count_tables(summary))
        search = Search(summary, review.earlier, review.rules, review.first_fault, cells)
        result.suggested_merges = search.merges(options) or {}
        if not result.suggested_merges:
            advice = review.advice(view, result.findings, search)
            result.findings.append(Finding(rule="advice", blocking=False, message=advice))
    return result


def prepare(
    summary: Summary,
    options: ReleaseOptions,
    floor: Policy,
    history: History,
    secret: bytes,
    limits: Limits = DEFAULT_LIMITS,
) -> Prepared:
    """`secret` keys the rounding. It must be the same for all of an owner's releases."""
    result = check(summary, options, floor, history, limits)
    if not result.publishable:
        members = result.model_dump(mode="json", include={"findings", "suggested_merges"})
        raise StateError("disclosure_risk", _refusal(result), **members)
    view, protection = requested_view(summary, options), options.protection
    shown = narrow(summary, view)
    private = isinstance(protection, PrivateProtection)
    if isinstance(protection, PrivateProtection):
        content = private_content(shown, protection, limits)
    elif isinstance(protection, RoundedProtection):
        content = rounded_content(
            summary, view, Rounder(secret, [_first_base(protection, history.own), protection.base])
        )
    else:
        content = exact_content(shown)
    content.caveats = [*content.caveats, *transform_caveats(shown.spec)]
    return Prepared(
        content=content,
        policy=effective_policy(floor, options.policy),
        factors=[factor.name for factor in shown.spec.factors],
        numerics=[numeric.name for numeric in shown.spec.numerics],
        footprint=Footprint(protection=protection) if private else footprint_of(summary, view, protection),
    )


def _refusal(result: CheckResult) -> str:
    others = sum(finding.omitted or 1 for finding in result.findings if finding.blocking) - 1
    way_out = "Publish with `suggested_merges` as `merges`." if result.suggested_merges else result.findings[-1].message
    sentences = [result.findings[0].message, f"See `findings` for {others:,} more." if others else "", way_out]
    return " ".join(dict.fromkeys(filter(None, sentences)))


def _first_base(protection: RoundedProtection, own: Sequence[Footprint]) -> int:
    return next((old.protection.base for old in own if isinstance(old.protection, RoundedProtection)), protection.base)


def _require_same_protection(protection: Protection, own: Sequence[Footprint]) -> None:
    if own and (mode := own[0].protection.mode) != protection.mode:
        raise StateError(
            "mode_fixed",
            f"The dataset's first release was {mode}, which fixes its mode: another mode beside it would undo the "
            f"protection. Publish with the mode {mode!r}.",
        )
    if isinstance(protection, RoundedProtection) and protection.base % (base := _first_base(protection, own)):
        raise StateError(
            "mode_fixed",
            f"The dataset's first release was rounded to {base}, and a second base would narrow the counts down. "
            f"Use {base} or a multiple of it.",
        )


class _Review:
    """Judges any view of one dataset."""

    def __init__(self, summary: Summary, rules: Rules, history: History) -> None:
        self.summary, self.rules, self.history = summary, rules, history
        self.overlap = Overlap(summary, history.others, rules)
        self.earlier = earlier_views(summary, history.own, self.overlap, "exact" if rules.exact else "rounded")

    def findings(self, view: View) -> Iterator[Finding]:
        refused = False
        for finding in self.rules.findings(narrow(self.summary, view)):
            refused |= finding.blocking
            yield finding
        # What fails alone fails jointly too, and would only be said twice.
        if not refused:
            yield from joint_findings(self.summary, view, self.earlier, self.rules)
        yield from self.overlap.findings(view)

    def first_fault(self, view: View) -> Finding | None:
        return next((finding for finding in self.findings(view) if finding.blocking), None)

    def advice(self, view: View, findings: list[Finding], search: Search) -> str:
        ways = [
            f"leave {repr(name) if name else 'all the numeric covariates'} out of `{field}`"
            + (" and take the merges that are then suggested" if merged else "")
            for field, name, merged in islice(search.omissions(view, findings), 3)
        ]
        if self.rules.exact and not self.history.own:
            rounded = _Review(self.summary, replace(self.rules, exact=False), self.history)
            if not rounded.first_fault(view):
                ways.append('publish with `"protection": {"mode": "rounded"}`')
        hints = dict.fromkeys(_hint(finding) for finding in findings if finding.blocking and not finding.omitted)
        verified = [f"It passes if you {', or '.join(ways)}."] if ways else []
        return " ".join(["No merge was found that passes and keeps two levels of each factor.", *verified, *hints])


def _hint(finding: Finding) -> str:
    if finding.rule == "dominance":
        return (
            "Extreme values can be tamed by `bounds`, or the outcome's by `transform` or `brackets`, in a new dataset."
        )
    if finding.rule == "isolation" and finding.variables:
        return (
            "A numeric covariate can get `bounds`, or become a factor with `breaks`; declare its square with `power`."
        )
    if finding.rule == "differencing":
        return "Keep to the records and the merges that were published, or wait until enough records have changed."
    return "More records would help, or fewer or coarser variables."
