"""The thresholds of the disclosure rules."""

from pydantic import Field

from tabreg.documents.base import Document


class NkRule(Document):
    """The n largest records must hold under k percent of a total."""

    n: int = Field(ge=1, le=10, description="Beyond the second largest, each record is taken to be as large as it.")
    k: float = Field(gt=1, le=100, description="In percent: France has n = 1 and k = 85.")


class Policy(Document):
    """In a request, the fields that are given may only tighten the operator's policy."""

    threshold: int = Field(10, ge=1, le=1_000_000_000, description="The smallest non-zero count.")
    residual_df: int = Field(10, ge=0, le=1_000_000_000, description="The fewest residual degrees of freedom.")
    dominance: float = Field(0.9, gt=0, le=1, description="The two largest must hold under this share of a total.")
    nk_rules: list[NkRule] = Field([], max_length=10, description="Further rules of dominance. Each must hold.")
    p_percent: float = Field(10, ge=0, le=1000, description="The rest must be at least this percent of the largest.")
    leverage: float = Field(1 / 3, gt=0, le=1, description="Every record's leverage must be provably under this.")
    block_group_disclosure: bool = False
    block_empty_cells: bool = False
    rounding_base: int = Field(3, ge=2, le=1000, description="The smallest base of a rounded release.")
    epsilon: float | None = Field(
        10, gt=0, le=1000, description="Caps the ε of the private releases of one budget together, at `delta`."
    )
    delta: float = Field(1e-5, gt=0, lt=1, description="The largest δ of a private release.")

    @property
    def shares(self) -> list[tuple[int, float]]:
        """Each (n, k) rule in force, with k as a share."""
        own = [(2, self.dominance)] if self.dominance < 1 else []
        return own + [(rule.n, rule.k / 100) for rule in self.nk_rules]
