"""The request and result of a fit whose outcome has limits."""

from typing import Self

from pydantic import Field, model_validator

from tabreg.documents.base import Document, Name, Number, require_distinct
from tabreg.documents.dataset import CensoringLimits
from tabreg.documents.fit import Coefficient
from tabreg.documents.likelihood import (
    ContinuousRequest,
    LatentFit,
    scale_row,
)
from tabreg.documents.printing.layout import (
    PrintedRow,
    Statistics,
    cases,
)
from tabreg.documents.tables import Tables


class UncensoredMoments(Document):
    """Tobin's Table I for the cases that are not at a limit: sums that are not centred."""

    names: list[Name] = Field(min_length=1, description='"(Intercept)", numeric covariates, and "factor=level".')
    xx: list[list[Number]]
    xy: list[Number]
    yy: Number

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_distinct(self.names, "`names`")
        size = len(self.names)
        if len(self.xy) != size or len(self.xx) != size or any(len(row) != size for row in self.xx):
            raise ValueError(f"with {size} `names`, `xx` must be {size} by {size} and `xy` must have {size} entries")
        return self


class TobitLimits(Document):
    lower: Number | list[Number | None] | None = Field(None, description="One limit, or one for each row.")
    upper: Number | list[Number | None] | None = None


class TobitRequest(ContinuousRequest):
    tables: Tables | None = Field(None, description="Pairwise tables serve only if they carry this declared model.")
    uncensored: UncensoredMoments | None = Field(None, description="The cases between the limits, as X′X, X′y and y′y.")
    limits: TobitLimits | None = Field(
        None,
        description="Default: read from the rows at a limit. An exact value at or beyond a limit is counted at it.",
    )
    predict_limits: CensoringLimits | None = Field(None, description="The limits of predictions. Default: `limits`.")


class StartingValue(Document):
    term: str
    level: str | None
    estimate: float | None


class TobitFit(LatentFit):
    sigma_std_error: float | None
    sigma_ci_low: float | None = None
    sigma_ci_high: float | None = None
    normalized: list[Coefficient] = Field(description="Tobin's β/σ, and the term `1/sigma`.")
    starting_values: list[StartingValue] = Field(description="Tobin's section 5, shaped like `normalized`.")
    n_lower: float | None = Field(description="The three counts are null only for a declared model.")
    n_upper: float | None
    n_uncensored: float | None

    def _title(self) -> str:
        return "Tobit regression"

    def _statistics(self) -> Statistics:
        counts = {"Uncensored": self.n_uncensored, "Left-censored": self.n_lower, "Right-censored": self.n_upper}
        yield from ((name, cases(count)) for name, count in counts.items() if count is not None)
        yield from super()._statistics()

    def _ancillary_rows(self) -> list[PrintedRow]:
        return scale_row("sigma", self.sigma, self.sigma_std_error, self.sigma_ci_low, self.sigma_ci_high)
