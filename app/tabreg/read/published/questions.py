"""A refusal that a choice would settle, with the answers ready to pick."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any

from pydantic import ValidationError

from tabreg.documents.errors import InputError
from tabreg.documents.published import TableOptions
from tabreg.read.ambiguity import AmbiguityError
from tabreg.read.published.cube import Dimension

# More would not be read. The refusal's `dimensions` and its words lead to the others.
MOST_CHOICES = 60
# Each is a query parameter, and servers refuse a URL of more than a few thousand characters.
_MOST_LEVELS_NAMED = 80


@dataclass(frozen=True)
class Offer:
    """`changes` are options to set, or for lists to add to. A tentative offer is tried before it is made."""

    label: str
    changes: dict[str, Any]
    is_tentative: bool = False

    def applied_to(self, options: TableOptions) -> TableOptions | None:
        """None if it changes nothing, or is past what an option may hold."""
        given = options.model_dump(exclude_defaults=True)
        for name, value in self.changes.items():
            given[name] = list(dict.fromkeys([*given.get(name, []), *value])) if isinstance(value, list) else value
        try:
            changed = TableOptions.model_validate(given)
        except ValidationError:
            return None
        return None if changed == options else changed


class Question(InputError):
    def __init__(self, code: str, detail: str, offers: Iterable[Offer | None]) -> None:
        super().__init__(code, detail)
        self.offers = [offer for offer in offers if offer]


def offers_of(fault: InputError) -> list[Offer]:
    if isinstance(fault, AmbiguityError):
        return [Offer(f"The {fault.option} is {value!r}", {fault.option: value}) for value in fault.values]
    return fault.offers if isinstance(fault, Question) else []


def named(dimension: Dimension, levels: Iterable[int]) -> list[str]:
    """The levels as the options write them."""
    return [f"{dimension.name}={dimension.levels[at]}" for at in sorted(levels)]


def keeping(label: str, dimension: Dimension, levels: Collection[int]) -> Offer | None:
    """The offer to count only these levels, in as few words as will do."""
    others = set(range(len(dimension.levels))) - set(levels)
    if min(len(levels), len(others)) > _MOST_LEVELS_NAMED:
        return None
    # A further `select` would widen an earlier one.
    if dimension.is_selected or len(others) < len(levels):
        return Offer(label, {"omit": named(dimension, others), "disjoint": [dimension.name]})
    return Offer(label, {"select": named(dimension, levels)})


def figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
