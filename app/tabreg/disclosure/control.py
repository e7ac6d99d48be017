"""From a Summary, a policy and the earlier releases to a verdict, and to what is published."""

from collections.abc import Sequence
from dataclasses import dataclass

from tabreg.disclosure.content import exact_content
from tabreg.disclosure.footprint import Footprint
from tabreg.disclosure.narrowing import narrow, requested_view
from tabreg.disclosure.policy import effective_policy
from tabreg.documents.errors import StateError
from tabreg.documents.limits import DEFAULT_LIMITS, Limits
from tabreg.documents.policy import Policy
from tabreg.documents.release import CheckResult, Finding, ReleaseOptions
from tabreg.documents.tables import Tables
from tabreg.documents.tabulation import Tabulation
from tabreg.tabulate.summary import PairwiseSummary, Summary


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
    policy = effective_policy(floor, options.policy)
    shown = narrow(summary, requested_view(summary, options))
    if isinstance(shown, PairwiseSummary):
        tables = [shown.total.count, *(each.count for each in shown.by_level), *shown.crosstabs.values()]
    else:
        tables = [shown.cells.count]
    small = sum(int(((table > 0) & (table < policy.threshold)).sum()) for table in tables)
    message = f"{small} cells hold fewer than {policy.threshold} records."
    findings = [Finding(rule="threshold", blocking=True, message=message)] if small else []
    return CheckResult(publishable=not findings, findings=findings, suggested_merges={})


def prepare(
    summary: Summary,
    options: ReleaseOptions,
    floor: Policy,
    history: History,
    secret: bytes,
    limits: Limits = DEFAULT_LIMITS,
) -> Prepared:
    result = check(summary, options, floor, history, limits)
    if not result.publishable:
        detail = result.findings[0].message
        raise StateError("disclosure_risk", detail, **result.model_dump(include={"findings", "suggested_merges"}))
    shown = narrow(summary, requested_view(summary, options))
    return Prepared(
        content=exact_content(shown),
        policy=effective_policy(floor, options.policy),
        factors=[factor.name for factor in shown.spec.factors],
        numerics=[numeric.name for numeric in shown.spec.numerics],
        footprint=Footprint(protection=options.protection),
    )
