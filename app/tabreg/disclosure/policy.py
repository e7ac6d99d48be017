"""The operator sets the floor, and a custodian can only tighten it."""

from tabreg.documents.errors import InputError
from tabreg.documents.policy import Policy
from tabreg.documents.release import PrivateProtection, Protection, RoundedProtection

_STRICTER_WHEN_LOWER = {"dominance", "leverage", "epsilon", "delta"}
# The other fields bound the protection that may be asked for, which a release shows for itself.
_NOT_RULES = {"rounding_base", "epsilon", "delta"}


def effective_policy(floor: Policy, asked: Policy | None) -> Policy:
    given = asked.model_dump(exclude_unset=True, exclude_none=True, exclude={"nk_rules"}) if asked else {}
    for field, value in given.items():
        least = getattr(floor, field)
        if least is not None and (value > least if field in _STRICTER_WHEN_LOWER else value < least):
            raise InputError(
                "policy_too_loose",
                f"`policy.{field}` is {value}, looser than the operator's {least}. Tighten it or leave it out.",
            )
    added = [rule for rule in (asked.nk_rules if asked else []) if rule not in floor.nk_rules]
    return floor.model_copy(update=given | {"nk_rules": floor.nk_rules + added})


def require_strong_enough(protection: Protection, policy: Policy) -> None:
    """The cap on ε is a budget, and is charged as one."""
    if isinstance(protection, RoundedProtection) and protection.base < policy.rounding_base:
        detail = f"Rounding to {protection.base} hides too little. Use a `base` of at least {policy.rounding_base}."
        raise InputError("protection_too_weak", detail)
    if isinstance(protection, PrivateProtection) and protection.delta > policy.delta:
        detail = f"A δ of {protection.delta:g} protects too little. Use a `delta` of at most {policy.delta:g}."
        raise InputError("protection_too_weak", detail)


def policy_shown(policy: Policy, protection: Protection) -> Policy:
    """Only the fields of the rules that were run are set, and a release lists no other."""
    if isinstance(protection, PrivateProtection):
        return Policy(epsilon=policy.epsilon)
    return Policy(**policy.model_dump(exclude=_NOT_RULES | (set() if policy.nk_rules else {"nk_rules"})))
