"""How a table's covariates derive from one another, so that effects and predictions can follow."""

from collections.abc import Collection
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from tabreg.documents.base import Document, Label, Name, require_distinct
from tabreg.documents.dataset import Bounds, CutPoints


class Derivation(Document):
    """How one covariate is made. One that has no entry is the column of its own name.

    With none of `power`, `expression`, `breaks` and `cross`, it is made from its `columns` in a way that is not stated.
    """

    name: Name
    columns: list[Name] = Field(max_length=1000, description="The columns of the rows that it is made from.")
    power: int | None = Field(None, ge=1, le=9, description="It is its one column to this power.")
    expression: Annotated[str, Field(max_length=10_000)] | None = Field(None, description="As in a dataset's spec.")
    bounds: Bounds | None = Field(None, description="Its value is then clipped to these.")
    breaks: CutPoints | None = Field(None, description="It is a factor: the bands of its column or `expression`.")
    closed: Literal["left", "right"] | None = Field(None, description="The closed end of each band. Default: left.")
    levels: list[Label] | None = Field(None, description="With `breaks`, each band's level. Merged bands share one.")
    cross: list[Name] | None = Field(None, description="It is a factor: the combinations of these factors.")
    combinations: list[list[Label]] | None = Field(
        None, description="With `cross`, a row for each combination: those factors' levels, and then its own."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if sum(each is not None for each in (self.power, self.expression or self.breaks, self.cross)) > 1:
            raise ValueError(f"{self.name!r} takes only one of `power`, `cross`, and `expression` or `breaks`")
        if (self.power or (self.breaks and not self.expression)) and len(self.columns) != 1:
            raise ValueError(f"{self.name!r} is a power or the bands of one column, which `columns` must name")
        if len(self.levels or []) != (len(self.breaks) + 1 if self.breaks else 0):
            raise ValueError(f"{self.name!r} needs `breaks` and `levels` together, with a level for each band")
        if (self.cross is None) != (self.combinations is None) or self.cross == []:
            raise ValueError(f"{self.name!r} needs `cross` and `combinations` together")
        if any(len(row) != len(self.cross or []) + 1 for row in self.combinations or []):
            raise ValueError(f"each combination of {self.name!r} has a level of each crossed factor, and then its own")
        return self


Derived = Annotated[
    list[Derivation] | None,
    Field(max_length=1000, description="How the covariates derive from one another, if any do."),
]


def require_derivable(derived: list[Derivation] | None, covariates: Collection[str]) -> None:
    require_distinct((each.name for each in derived or []), "the names in `derived`")
    crosses = {each.name for each in derived or [] if each.cross}
    for each in derived or []:
        if unknown := [name for name in (each.name, *(each.cross or [])) if name not in covariates]:
            raise ValueError(f"`derived` names {unknown[0]!r}, which is not a covariate")
        if crosses.intersection(each.cross or []):
            raise ValueError(f"{each.name!r} crosses a factor that is itself a cross")
