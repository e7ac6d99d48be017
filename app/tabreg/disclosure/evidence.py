"""What a checking report says of the checks that a candidate passed."""

from dataclasses import dataclass

from tabreg.disclosure.candidate import Candidate
from tabreg.disclosure.differencing.between import Verdict, may_share_people
from tabreg.disclosure.history import History
from tabreg.disclosure.protection.private.budget import spent
from tabreg.disclosure.rules.table import Rules
from tabreg.documents.checking import ComparedRelease, RuleMargin
from tabreg.documents.dataset import Budget
from tabreg.documents.limits import Limits
from tabreg.documents.policy import Policy
from tabreg.documents.release import PrivateProtection


@dataclass(frozen=True)
class Evidence:
    rules: list[RuleMargin]
    compared_with: list[ComparedRelease]
    budget_spent: Budget | None = None


def budgets_of(candidate: Candidate, policy: Policy, history: History) -> list[Budget]:
    """The operator's cap is one, since no rule applies to a private release and a vast ε would be a way round them."""
    cap = Budget(epsilon=policy.epsilon, delta=policy.delta) if policy.epsilon else None
    every = filter(None, [candidate.summary.spec.budget, *history.budgets, cap])
    return list({(budget.epsilon, budget.delta): budget for budget in every}.values())


def evidence_of(
    candidate: Candidate, policy: Policy, history: History, verdicts: dict[str, Verdict], limits: Limits
) -> Evidence:
    if isinstance(candidate.protection, PrivateProtection):
        return _of_private(candidate, candidate.protection, policy, history)
    compared = [ComparedRelease(release=old.release, relation="same dataset") for old in history.own]
    for old in (each for each in history.others if each.release in verdicts):
        is_shared = may_share_people(old.population, candidate.summary.spec.population)
        compared.append(
            ComparedRelease(
                release=old.release,
                relation="may share people" if is_shared else "another population",
                records_apart=verdicts[old.release].closest,
            )
        )
    closest = RuleMargin(
        rule="differencing",
        measure="The fewest records by which a group can differ from one of another dataset",
        value=min((each.records_apart for each in compared if each.records_apart), default=None),
        passes="at least",
        limit=policy.threshold,
    )
    return Evidence(
        [*Rules(policy, candidate.protection.mode == "exact", limits).margins(candidate), closest], compared
    )


def _of_private(candidate: Candidate, protection: PrivateProtection, policy: Policy, history: History) -> Evidence:
    charged = [*history.charged(candidate.summary.spec), protection]
    rules = [
        RuleMargin(
            rule="delta", measure="The release's δ", value=protection.delta, passes="at most", limit=policy.delta
        )
    ]
    for budget in budgets_of(candidate, policy, history):
        total = spent(budget, charged)
        whose = "the operator's cap" if (budget.epsilon, budget.delta) == (policy.epsilon, policy.delta) else "a budget"
        measure = f"The ε spent so far, against {whose} at δ = {budget.delta:g}"
        value = total.epsilon if total else None
        rules.append(RuleMargin(rule="budget", measure=measure, value=value, passes="at most", limit=budget.epsilon))
    return Evidence(rules, [], spent(candidate.summary.spec.budget, charged))
