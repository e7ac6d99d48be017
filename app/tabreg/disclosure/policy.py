"""The operator sets the floor, and a custodian can only tighten it."""

from tabreg.documents.errors import InputError
from tabreg.documents.policy import Policy

_STRICTER_WHEN_LOWER = {"dominance", "leverage", "epsilon"}


def effective_policy(floor: Policy, asked: Policy | None) -> Policy:
    given = asked.model_dump(exclude_unset=True, exclude_none=True) if asked else {}
    for field, value in given.items():
        least = getattr(floor, field)
        if least is not None and (value > least if field in _STRICTER_WHEN_LOWER else value < least):
            raise InputError(
                "policy_too_loose",
                f"`policy.{field}` is {value}, looser than the operator's {least}. Tighten it or leave it out.",
            )
    return Policy(**floor.model_dump() | given)
