"""From a Summary, a policy and the earlier releases to a verdict, and to what is published."""

import secrets
from collections.abc import Sequence
from dataclasses import dataclass

from tabreg.disclosure.candidate import Candidate
from tabreg.disclosure.counts import tables_for_owner
from tabreg.disclosure.differencing.footprint import Footprint, footprint_of
from tabreg.disclosure.findings import capped
from tabreg.disclosure.policy import effective_policy
from tabreg.disclosure.protection import row_figures
from tabreg.disclosure.protection.exact import exact_content
from tabreg.disclosure.protection.meaning import add_meaning
from tabreg.disclosure.protection.private.release import charge, private_content, require_private_spec
from tabreg.disclosure.protection.rounded import rounded_content
from tabreg.disclosure.protection.rounding import Rounder
from tabreg.disclosure.recoding.advice import add_ways_out
from tabreg.disclosure.recoding.price import LeastSquares
from tabreg.disclosure.review import History, Review
from tabreg.disclosure.view import merged_levels, requested_view
from tabreg.documents.dataset import Budget
from tabreg.documents.errors import StateError
from tabreg.documents.limits import DEFAULT_LIMITS, Limits
from tabreg.documents.policy import Policy
from tabreg.documents.release import (
    CheckResult,
    Finding,
    Merges,
    PrivateProtection,
    Protection,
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


def check(
    summary: Summary,
    options: ReleaseOptions,
    floor: Policy,
    history: History,
    limits: Limits = DEFAULT_LIMITS,
    fit: LeastSquares | None = None,
) -> CheckResult:
    """With `fit`, the ways out of a refusal say how far they move the estimates."""
    return _judged(summary, options, floor, history, secrets.token_bytes(), limits, fit)[1]


def prepare(
    summary: Summary,
    options: ReleaseOptions,
    floor: Policy,
    history: History,
    secret: bytes,
    limits: Limits = DEFAULT_LIMITS,
    fit: LeastSquares | None = None,
) -> Prepared:
    """`secret` keys the rounding. It must be the same for all of an owner's releases."""
    candidate, result = _judged(summary, options, floor, history, secret, limits, fit)
    if not result.publishable:
        members = result.model_dump(mode="json", include={"findings", "suggested_merges", "ways_out"})
        raise StateError("disclosure_risk", _refusal(result), **members)
    spec = candidate.shown.spec
    content = _content(candidate, history, secret, result.policy, limits)
    row_figures.add_row_figures(content, candidate, result.policy)
    add_meaning(content, candidate.summary, candidate.view)
    return Prepared(
        content=content,
        policy=result.policy,
        factors=[factor.name for factor in spec.factors],
        numerics=[numeric.name for numeric in spec.numerics],
        merged_levels=merged_levels(summary, candidate.view),
        footprint=footprint_of(candidate),
    )


def _judged(
    summary: Summary,
    options: ReleaseOptions,
    floor: Policy,
    history: History,
    secret: bytes,
    limits: Limits,
    fit: LeastSquares | None,
) -> tuple[Candidate, CheckResult]:
    policy = effective_policy(floor, options.policy)
    candidate = Candidate(summary, requested_view(summary, options), options.protection)
    _require_same_protection(options.protection, history.own)
    result = CheckResult(publishable=True, findings=[], suggested_merges={}, policy=policy)
    if isinstance(options.protection, PrivateProtection):
        # Even a refusal may not depend on the data.
        require_private_spec(candidate.shown.spec, limits)
        earlier = [old.protection for old in history.own if isinstance(old.protection, PrivateProtection)]
        charge(summary.spec.budget, earlier, options.protection)
        # No rule applies to a private release, so a vast ε would otherwise be a way round the operator's policy.
        charge(Budget(epsilon=policy.epsilon) if policy.epsilon else None, earlier, options.protection)
        return candidate, result
    if not summary.people:
        empty = Finding(rule="threshold", blocking=True, message="The dataset has no records. Upload a part first.")
        return candidate, result.model_copy(update={"publishable": False, "findings": [empty]})
    review = Review(summary, options.protection, policy, history, limits)
    result.findings = capped(review.findings(candidate))
    result.publishable = not any(finding.blocking for finding in result.findings)
    result.tables, result.tables_omitted = tables_for_owner(candidate.shown)
    if not result.publishable:
        add_ways_out(result, review, options, lambda way: _content(way, history, secret, policy, limits), fit)
    else:
        result.findings += row_figures.findings(candidate, policy)
        result.count_again = row_figures.needs_recount(candidate)
    return candidate, result


def _content(
    candidate: Candidate, history: History, secret: bytes, policy: Policy, limits: Limits
) -> Tables | Tabulation:
    match candidate.protection:
        case PrivateProtection() as protection:
            return private_content(candidate.shown, protection, limits)
        case RoundedProtection() as protection:
            rounder = Rounder(secret, [_first_base(protection, history.own), protection.base])
            return rounded_content(candidate, rounder, policy)
        case _:
            return exact_content(candidate.shown)


def _refusal(result: CheckResult) -> str:
    others = sum(finding.omitted or 1 for finding in result.findings if finding.blocking) - 1
    way_out = result.findings[-1].message
    if result.suggested_merges:
        way_out = f"The cheapest of the `ways_out` is to {result.ways_out[0].description}; see also `suggested_merges`."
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
