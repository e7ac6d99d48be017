"""What every document shares."""

from collections import Counter
from collections.abc import Iterable
from typing import Annotated, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, GetCoreSchemaHandler, PlainSerializer
from pydantic_core import CoreSchema

# Squares and products of numbers this size still fit a double.
LARGEST_NUMBER = 1e100
# Whole numbers stay exact in a double up to 2^53, about 9e15.
LARGEST_COUNT = 1e15


class Document(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, defer_build=True)

    @classmethod
    def __get_pydantic_core_schema__(cls, source: type[BaseModel], handler: GetCoreSchemaHandler) -> CoreSchema:
        schema = handler(source)
        _stop_at_first_fault(schema)
        return schema


AnyDocument = TypeVar("AnyDocument", bound=Document)


def _stop_at_first_fault(schema: object) -> None:
    """A complaint about each of a million wrong items would take gigabytes."""
    if isinstance(schema, dict):
        if schema.get("type") in ("list", "dict"):
            schema["fail_fast"] = True
        schema = [member for name, member in schema.items() if name not in ("default", "metadata")]
    for member in schema if isinstance(schema, list | tuple) else ():
        _stop_at_first_fault(member)


class QueryDocument(Document):
    """A URL's query. FastAPI warns about such a model if its schema is built late."""

    model_config = ConfigDict(defer_build=False)


def _number_as_label(value: object) -> object:
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(value) if isinstance(value, int | float) else value


Number = Annotated[float, Field(strict=True, ge=-LARGEST_NUMBER, le=LARGEST_NUMBER)]
NonNegative = Annotated[float, Field(strict=True, ge=0, le=LARGEST_NUMBER)]
Positive = Annotated[float, Field(strict=True, gt=0, le=LARGEST_NUMBER)]
# Negative only in a table with privacy noise; the tables check that themselves.
Count = Annotated[
    float,
    Field(strict=True, ge=-LARGEST_COUNT, le=LARGEST_COUNT),
    PlainSerializer(lambda count: int(count) if count % 1 == 0 else count, when_used="json"),
]

ID_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9._@+=-]*$"
Id = Annotated[str, Field(pattern=ID_PATTERN, max_length=100)]
Owner = Annotated[str, Field(pattern=r"^[^\x00-\x20\x7f]([^\x00-\x1f\x7f]*[^\x00-\x20\x7f])?$", max_length=100)]
Name = Annotated[str, Field(min_length=1, max_length=500)]
Label = Annotated[str, Field(max_length=1000), BeforeValidator(_number_as_label)]


class Notice(Document):
    """A warning or a note: a stable code for programs and a sentence for people."""

    code: str
    message: str


def require_distinct(names: Iterable[str], what: str) -> None:
    repeated = [name for name, times in Counter(names).items() if times > 1]
    if repeated:
        raise ValueError(f"{what} must be distinct, but {repeated[0]!r} is repeated")


def listed(names: Iterable[str], most: int = 8) -> str:
    """For messages: the first few names, quoted."""
    distinct = list(dict.fromkeys(names))
    more = f" and {len(distinct) - most:,} more" if len(distinct) > most else ""
    return (", ".join(repr(name[:100]) for name in distinct[:most]) or "none") + more
