"""A full cross-classification, by columns as a data frame is."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import Field, GetPydanticSchema, StrictStr, model_validator

from tabreg.documents.base import Count, Label, Name, NonNegative, Notice, Number, require_distinct
from tabreg.documents.dataset import Bounds, CensoringLimits
from tabreg.documents.derivation import Derived, require_derivable
from tabreg.documents.noise import Noise, Rounding
from tabreg.documents.printing.description import Described, covariate_line
from tabreg.documents.printing.sample import design_lines, size_in_words
from tabreg.documents.survey import DeclaredModels, Respondents, SurveyDesign

# Otherwise each kind of column gives its own complaint, and one of the two misleads.
_ONE_MESSAGE = {
    "custom_error_type": "column",
    "custom_error_message": "a covariate must be all strings or all numbers of at most 1e100, with no null or boolean",
}
Column = Annotated[
    list[StrictStr] | list[Number],
    Field(union_mode="left_to_right"),
    GetPydanticSchema(lambda source, handler: {**handler(source), **_ONE_MESSAGE}),
]
OpenEnded = list[Number | None]


class Tabulation(Described):
    """The outcome is `lower` and `upper`, or `mean` and `variance`, or `category`. Tobit rows mix the first two."""

    outcome: Name | None = Field(None, description="The outcome's name.")
    covariates: dict[Name, Column] = Field({}, description="Strings are factors and numbers are numeric.")
    levels: dict[Name, list[Label]] = Field({}, description="Each factor's levels. Default: by first appearance.")
    count: list[Count] = Field(min_length=1, description="Frequencies; may be 0 or fractional.")
    respondents: list[Respondents] | None = Field(None, description="If `count` is weighted, the unweighted counts.")
    lower: OpenEnded | None = Field(None, description="Null is an open end. Equal bounds are an exact observation.")
    upper: OpenEnded | None = None
    pool: list[int | None] | None = Field(
        None,
        description="Rows with one number are brackets of one cell whose counts are known only as their sum.",
    )
    mean: OpenEnded | None = None
    variance: list[NonNegative | None] | None = Field(
        None, description="Divisor count − 1, or `respondents` − 1; may be null for one case."
    )
    event: Label | None = Field(None, description="`mean` is the share of the cases that have this value.")
    category: list[Label] | None = None
    categories: list[Label] | None = Field(None, description="In rising order.")
    bounds: Bounds | None = Field(None, description="The outcome was clipped to these.")
    closed: Literal["left", "right"] | None = Field(None, description="The end of each bracket that belongs to it.")
    limits: CensoringLimits | None = Field(
        None, description="A Tobit outcome's limits, whether or not anyone is at them."
    )
    derived: Derived = None
    design: SurveyDesign | None = None
    models: DeclaredModels = None
    rounding: Rounding | None = None
    noise: Noise | None = None
    caveats: list[Notice] = Field([], description="Repeated in the warnings of every fit.")

    @property
    def is_weighted(self) -> bool:
        return bool(self.design and self.design.weighted)

    @property
    def people(self) -> float:
        """The respondents, however they are weighted."""
        return self.design.respondents if self.design else sum(self.count)

    def people_by_level(self, name: str) -> dict[str, float]:
        totals = dict.fromkeys(self.levels.get(name, []), 0.0)
        for level, people in zip(self.covariates.get(name, []), self.respondents or self.count, strict=False):
            totals[str(level)] = totals.get(str(level), 0) + people
        return totals

    @model_validator(mode="after")
    def _check(self) -> Self:
        outcomes = {
            name: getattr(self, name)
            for name in ("respondents", "lower", "upper", "pool", "mean", "variance", "category")
        }
        for name, column in [*self.covariates.items(), *outcomes.items()]:
            if column is not None and len(column) != len(self.count):
                raise ValueError(f"`count` has {len(self.count)} rows but {name!r} has {len(column)}")
        if self.noise is None and min(self.count) < 0:
            raise ValueError(f"`count` is negative in row {self.count.index(min(self.count))}")
        for first, second in (("lower", "upper"), ("category", "categories")):
            if (getattr(self, first) is None) != (getattr(self, second) is None):
                raise ValueError(f"`{first}` and `{second}` come together")
        if self.lower is None and self.mean is None and self.category is None:
            raise ValueError("give the outcome as `lower` and `upper`, `mean` and `variance`, or `category`")
        if self.category is not None and (self.lower is not None or self.mean is not None):
            raise ValueError("`category` cannot be mixed with another kind of outcome")
        require_distinct(self.categories or [], "categories")
        for name, levels in self.levels.items():
            if name not in self.covariates:
                raise ValueError(f"`levels` names {name!r}, which is not a covariate")
            require_distinct(levels, f"the levels of {name!r}")
        require_derivable(self.derived, self.covariates)
        return self

    def covariate_lines(self) -> list[str]:
        return [
            covariate_line(name, self.levels.get(name) or (map(str, column) if isinstance(column[0], str) else None))
            for name, column in self.covariates.items()
        ]

    def _description(self) -> Iterator[str]:
        yield f"A tabulation of {size_in_words(sum(self.count), self.design)} in {len(self.count):,} cells"
        yield f"Outcome: {self.outcome or 'unnamed'}"
        yield from self.covariate_lines()
        yield from design_lines(self.design, self.models)
        yield from (f"Note: {each.message}" for each in self.caveats)
