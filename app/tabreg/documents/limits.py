"""Limits on the size of the work. Each is a setting, and a refusal names it."""

from pydantic import PositiveFloat, PositiveInt

from tabreg.documents.base import Document
from tabreg.documents.errors import InputError, TabregError, TooLargeError

MIB = 1 << 20
GIB = 1 << 30


class Limits(Document):
    max_upload_bytes: PositiveInt = 16 * GIB
    max_expanded_bytes: PositiveInt = 32 * GIB
    max_expansion_ratio: PositiveInt = 500
    max_workbook_bytes: PositiveInt = 512 * MIB
    max_table_bytes: PositiveInt = 64 * MIB
    max_line_bytes: PositiveInt = MIB
    max_json_bytes: PositiveInt = 128 * MIB
    max_json_values: PositiveInt = 20_000_000
    max_json_depth: PositiveInt = 32
    max_rows: PositiveInt = 100_000_000_000
    max_factors: PositiveInt = 100
    max_levels: PositiveInt = 5_000
    max_cells: PositiveInt = 2_000_000
    max_parameters: PositiveInt = 3_000
    max_iterations: PositiveInt = 10_000
    max_fit_seconds: PositiveFloat = 120

    def exceeded(self, limit: str, what: str, advice: str = "") -> TabregError:
        """`what` says what was too large, as the start of a sentence: "The factor 'id' has too many levels"."""
        refusal = TooLargeError if limit.endswith(("_bytes", "_ratio", "_rows")) else InputError
        detail = f"{what}: the limit is {getattr(self, limit):,} (TABREG_{limit.upper()}). {advice}"
        return refusal("limit_exceeded", detail.strip(), limit=limit)

    def require(self, limit: str, amount: float, what: str, advice: str = "") -> None:
        if amount > getattr(self, limit):
            raise self.exceeded(limit, what, advice)


DEFAULT_LIMITS = Limits()
