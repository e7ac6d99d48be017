"""The variables of a dataset's spec: the outcome, factors and numeric covariates.

A variable is read from its `column` or `expression`, then transformed (`transform`, `power`).
`bounds`, `brackets` and `limits` are on that scale.
"""

from itertools import pairwise
from math import inf
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, StrictBool, model_validator

from tabreg.documents.base import Document, Label, Name, Number, require_distinct
from tabreg.expressions import Expression, ExpressionError, parse
from tabreg.expressions.tree import ColumnNode, Kind


def _rising(points: list[float]) -> list[float]:
    if any(low >= high for low, high in pairwise(points)):
        raise ValueError("the numbers must be in rising order, with none repeated")
    return points


CutPoints = Annotated[list[Number], Field(min_length=1, max_length=1000), AfterValidator(_rising)]
Bounds = Annotated[list[Number], Field(min_length=2, max_length=2), AfterValidator(_rising)]
Closed = Annotated[
    Literal["left", "right"],
    Field(description="The closed end of each interval. With `left`, a value on a cut point goes above it."),
]
Interval = Annotated[list[Number | None], Field(min_length=2, max_length=2)]
Codes = Annotated[list[Label], Field(max_length=1000)]
OutcomeKind = Literal["measured", "censored", "event", "brackets", "categories"]


def number_label(value: float) -> str:
    return repr(float(value) + 0.0).removesuffix(".0")


def parsed_field(text: str, wanted: Kind, field: str) -> Expression:
    try:
        return parse(text, wanted)
    except ExpressionError as fault:
        raise ValueError(f"`{field}` is not allowed: {fault}") from None


class Variable(Document):
    name: Name
    column: Name | None = Field(None, description="The file's column. Default: `name`.")
    expression: str | None = Field(None, min_length=1, description="In place of `column`: SQL that sees one row.")
    missing: Codes = Field([], description="Values of its columns that mean missing, in this variable alone.")
    real: Codes = Field([], description="Codes with value labels that are true numbers, and not missing.")

    @model_validator(mode="after")
    def _check_origin(self) -> Self:
        if self.parsed and self.column:
            raise ValueError("give `column` or `expression`, not both")
        return self

    @property
    def reads_labels(self) -> bool:
        """Whether its values are taken as labels, and not as numbers."""
        return False

    @property
    def cut_points(self) -> list[float]:
        """The numbers that its values are compared with."""
        return []

    @property
    def parsed(self) -> Expression | None:
        wanted: Kind = "label" if self.reads_labels else "number"
        return parsed_field(self.expression, wanted, "expression") if self.expression else None

    @property
    def source(self) -> str:
        """Its column, or its expression in a standard spelling."""
        return self.parsed.canonical if self.parsed else self.column or self.name

    @property
    def readings(self) -> list[ColumnNode]:
        if self.parsed:
            return self.parsed.readings
        return [ColumnNode(self.source, "label" if self.reads_labels else "number")]

    @property
    def columns(self) -> list[str]:
        """The file's columns that it is made from. A cross has none of its own."""
        return list(dict.fromkeys(reading.name for reading in self.readings))


class CensoringLimits(Document):
    """A value at or beyond a limit is counted at that limit."""

    lower: Number | None = None
    upper: Number | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.lower is None and self.upper is None:
            raise ValueError("give `lower`, `upper` or both")
        if self.lower is not None and self.upper is not None and self.lower >= self.upper:
            raise ValueError("`lower` must be below `upper`")
        return self


class OutcomeSpec(Variable):
    transform: Literal["log"] | None = None
    bounds: Bounds | None = Field(None, description="Values are clipped to these, after `transform`.")
    brackets: CutPoints | None = Field(None, description="Cut points, after `transform`.")
    closed: Closed = "left"
    limits: CensoringLimits | None = Field(None, description="Tobit limits, after `transform`. Needs `cells`.")
    event: Label | None = Field(None, description="The outcome is 1 for this value, and 0 for any other not missing.")
    categories: Annotated[list[Label], Field(min_length=2, max_length=1000)] | None = Field(
        None, description="The outcome is these labels, in rising order."
    )
    bracket_labels: Annotated[dict[Label, Interval], Field(min_length=2, max_length=1000)] | StrictBool | None = Field(
        None,
        description="The column holds brackets as labels: each label's bounds, with null for an open end, or true to "
        "read the bounds from the labels.",
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.bracket_labels = self.bracket_labels or None
        kinds = ("brackets", "limits", "event", "categories", "bracket_labels")
        if len(given := [f"`{field}`" for field in kinds if getattr(self, field) is not None]) > 1:
            raise ValueError(f"the outcome takes {given[0]} or {given[1]}, not both")
        if self.reads_labels and (self.transform or self.bounds):
            raise ValueError(f"an outcome with {given[0]} takes no `transform` or `bounds`")
        if any(not label.strip() for label in (self.states if self.event is None else [self.event])):
            raise ValueError("an empty value is missing, so it cannot be one of the outcome's labels")
        require_distinct(self.categories or [], "categories")
        for label, (low, high) in self.labelled_brackets.items():
            if (low is None and high is None) or (low is not None and high is not None and low > high):
                raise ValueError(f"the bracket {label[:60]!r} needs a lower bound, an upper one above it, or both")
        return self

    @property
    def kind(self) -> OutcomeKind:
        if self.brackets or self.bracket_labels:
            return "brackets"
        if self.event is not None:
            return "event"
        return "categories" if self.categories else "censored" if self.limits else "measured"

    @property
    def reads_labels(self) -> bool:
        return bool(self.event is not None or self.categories or self.bracket_labels)

    @property
    def cut_points(self) -> list[float]:
        limits = (self.limits.lower, self.limits.upper) if self.limits else ()
        return [*(self.brackets or []), *(limit for limit in limits if limit is not None)]

    @property
    def labelled_brackets(self) -> dict[str, Interval]:
        """In rising order."""
        given = self.bracket_labels if isinstance(self.bracket_labels, dict) else {}
        ends = {
            label: (-inf if low is None else low, inf if high is None else high) for label, (low, high) in given.items()
        }
        return {label: given[label] for label in sorted(given, key=lambda label: (ends[label], label))}

    @property
    def intervals(self) -> list[Interval]:
        """The bounds of each of the `states`, if they are brackets. None is an open end."""
        if self.brackets:
            return [list(ends) for ends in pairwise([None, *self.brackets, None])]
        return list(self.labelled_brackets.values())

    @property
    def is_measured(self) -> bool:
        """Whether it has means and squares. Otherwise people are only counted by its `states`."""
        return self.kind in ("measured", "censored", "event")

    @property
    def states(self) -> list[str]:
        """The labels of the classes that people are counted by, if any."""
        if self.limits:
            return ["at the lower limit", "not at a limit", "at the upper limit"]
        if not self.brackets:
            return self.categories or list(self.labelled_brackets)
        cuts = [number_label(cut) for cut in self.brackets]
        return [f"below {cuts[0]}", *map("{} to {}".format, cuts, cuts[1:]), f"above {cuts[-1]}"]


class FactorSpec(Variable):
    levels: Annotated[list[Label], Field(min_length=1)] | None = Field(
        None, description="Every level, in order. Default: those found, in natural sort order."
    )
    breaks: CutPoints | None = Field(None, description="Cuts a numeric column into ordered levels.")
    closed: Closed = "left"
    cross: Annotated[list[Name], Field(min_length=2)] | None = Field(
        None, description="Factors whose combinations are this factor's levels."
    )
    ordered: bool = Field(
        False,
        description="Levels take the order of the file's value labels or ordered categories, and suggested merges join "
        "only neighbours. Implied by `breaks`.",
    )
    groups: dict[Name, Annotated[list[Label], Field(min_length=1)]] = Field(
        {}, description='Levels that are joined as the rows are counted: {"new level": ["old", "old"]}.'
    )

    @property
    def reads_labels(self) -> bool:
        return not (self.breaks or self.cross)

    @property
    def cut_points(self) -> list[float]:
        return self.breaks or []

    @property
    def readings(self) -> list[ColumnNode]:
        return [] if self.cross else super().readings

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_distinct(self.levels or [], "levels")
        require_distinct(self.cross or [], "crossed factors")
        if self.cross and (self.levels or self.breaks or self.column):
            raise ValueError("a factor with `cross` takes no `column`, `levels` or `breaks`")
        if self.cross and (self.expression or self.missing or self.real or self.groups):
            raise ValueError("a factor with `cross` takes its `expression`, `missing` and `groups` from its parents")
        if self.breaks and self.groups:
            raise ValueError("a factor with `breaks` takes no `groups`. Leave out a break instead")
        members = [member for group in self.groups.values() for member in group]
        require_distinct(members, "the members of `groups`")
        if self.levels and (set(self.groups) - set(self.levels) or set(self.levels) & set(members) - set(self.groups)):
            raise ValueError("`levels` must name each of the `groups`, and not their members")
        if self.breaks and self.levels and len(self.levels) != len(self.breaks) + 1:
            raise ValueError(f"{len(self.breaks)} breaks make {len(self.breaks) + 1} levels, which `levels` must name")
        return self


class NumericSpec(Variable):
    """In the `cells` layout, each distinct value of a numeric covariate has its own cells."""

    power: int = Field(1, ge=1, le=6)
    bounds: Bounds | None = Field(None, description="Values are clipped to these, after `power`.")
