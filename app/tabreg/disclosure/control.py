"""From a Summary, a policy and the earlier releases to a verdict, and to what is published."""

from dataclasses import dataclass

from tabreg.disclosure.candidate import Candidate
from tabreg.disclosure.counts import tables_for_owner
from tabreg.disclosure.differencing.between import Verdict
from tabreg.disclosure.differencing.footprint import DigestKey, Footprint
from tabreg.disclosure.differencing.recording import footprint_of
from tabreg.disclosure.evidence import Evidence, budgets_of, evidence_of
from tabreg.disclosure.findings import capped
from tabreg.disclosure.history import History
from tabreg.disclosure.policy import effective_policy, policy_shown, require_strong_enough
from tabreg.disclosure.protection import row_figures
from tabreg.disclosure.protection.exact import exact_content
from tabreg.disclosure.protection.meaning import add_meaning
from tabreg.disclosure.protection.private.budget import charge
from tabreg.disclosure.protection.private.release import private_content, require_private_spec
from tabreg.disclosure.protection.rounded import rounded_content
from tabreg.disclosure.recoding.advice import add_ways_out
from tabreg.disclosure.recoding.price import LeastSquares
from tabreg.disclosure.review import Review
from tabreg.disclosure.view import merged_levels, requested_view
from tabreg.documents.errors import StateError
from tabreg.documents.limits import DEFAULT_LIMITS, Limits
from tabreg.documents.policy import Policy
from tabreg.documents.release import (
    CheckResult,
    Finding,
    Merges,
    PrivateProtection,
    ReleaseOptions,
    RoundedProtection,
)
from tabreg.documents.tables import Tables
from tabreg.documents.tabulation import Tabulation
from tabreg.tabulate.summary import Summary

__all__ = ["History", "Prepared", "check", "prepare"]


@dataclass(frozen=True)
class Prepared:
    content: Tables | Tabulation
    policy: Policy
    factors: list[str]
    numerics: list[str]
    merged_levels: Merges
    footprint: Footprint
    warnings: list[Finding]
    evidence: Evidence


@dataclass(frozen=True)
class _Judged:
    candidate: Candidate
    result: CheckResult
    verdicts: dict[str, Verdict]


def check(
    summary: Summary,
    options: ReleaseOptions,
    floor: Policy,
    history: History,
    limits: Limits = DEFAULT_LIMITS,
    fit: LeastSquares | None = None,
) -> CheckResult:
    """With `fit`, the ways out of a refusal say how far they move the estimates."""
    return _judged(summary, options, floor, history, limits, fit).result


def prepare(
    summary: Summary,
    options: ReleaseOptions,
    floor: Policy,
    history: History,
    limits: Limits = DEFAULT_LIMITS,
    fit: LeastSquares | None = None,
) -> Prepared:
    judged = _judged(summary, options, floor, history, limits, fit)
    candidate, result = judged.candidate, judged.result
    if not result.publishable:
        members = result.model_dump(mode="json", include={"findings", "suggested_merges", "ways_out"})
        raise StateError("disclosure_risk", _refusal(result), **members)
    spec = candidate.shown.spec
    content = _content(candidate, history, result.policy, limits)
    row_figures.add_row_figures(content, candidate, result.policy)
    add_meaning(content, candidate.summary, candidate.view)
    return Prepared(
        content=content,
        policy=policy_shown(result.policy, candidate.protection),
        factors=[factor.name for factor in spec.factors],
        numerics=[numeric.name for numeric in spec.numerics],
        merged_levels=merged_levels(summary, candidate.view),
        footprint=footprint_of(candidate, DigestKey(history.secret), result.policy.threshold),
        warnings=result.findings,
        evidence=evidence_of(candidate, result.policy, history, judged.verdicts, limits),
    )


def _judged(
    summary: Summary, options: ReleaseOptions, floor: Policy, history: History, limits: Limits, fit: LeastSquares | None
) -> _Judged:
    policy, protection = effective_policy(floor, options.policy), options.protection
    candidate = Candidate(summary, requested_view(summary, options), protection)
    history.require_same_protection(protection)
    warnings = list(history.mixed_modes(summary.spec, protection))
    result = CheckResult(publishable=True, findings=warnings, suggested_merges={}, policy=policy)
    judged = _Judged(candidate, result, {})
    if isinstance(protection, PrivateProtection):
        # Even a refusal may not depend on the data.
        require_private_spec(candidate.shown.spec, limits)
        for budget in budgets_of(candidate, policy, history):
            charge(budget, history.charged(summary.spec), protection)
    require_strong_enough(protection, policy)
    if isinstance(protection, PrivateProtection):
        return judged
    if not summary.people:
        empty = Finding(rule="threshold", blocking=True, message="The dataset has no records. Upload a part first.")
        result.publishable, result.findings = False, [empty]
        return judged
    review = Review(summary, protection, policy, history, limits)
    result.findings = capped([*review.findings(candidate, judged.verdicts), *warnings])
    result.publishable = not any(finding.blocking for finding in result.findings)
    result.tables, result.tables_omitted = tables_for_owner(candidate.shown)
    if not result.publishable:
        add_ways_out(result, review, options, lambda way: _content(way, history, policy, limits), fit)
    else:
        result.findings += row_figures.findings(candidate, policy)
        result.count_again = row_figures.needs_recount(candidate)
    return judged


def _content(candidate: Candidate, history: History, policy: Policy, limits: Limits) -> Tables | Tabulation:
    match candidate.protection:
        case PrivateProtection() as protection:
            return private_content(candidate.shown, protection, limits)
        case RoundedProtection() as protection:
            return rounded_content(candidate, history.rounder(protection), policy)
        case _:
            return exact_content(candidate.shown)


def _refusal(result: CheckResult) -> str:
    others = sum(finding.omitted or 1 for finding in result.findings if finding.blocking) - 1
    way_out = result.findings[-1].message
    if result.suggested_merges:
        way_out = f"The cheapest of the `ways_out` is to {result.ways_out[0].description}; see also `suggested_merges`."
    sentences = [result.findings[0].message, f"See `findings` for {others:,} more." if others else "", way_out]
    return " ".join(dict.fromkeys(filter(None, sentences)))
