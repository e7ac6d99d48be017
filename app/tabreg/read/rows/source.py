"""What every format of microdata has in common."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Collection, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import BinaryIO, NamedTuple, TypeVar

import numpy as np
import polars as pl
from numpy.typing import NDArray

from tabreg.documents.base import Notice
from tabreg.documents.errors import InputError
from tabreg.documents.limits import Limits
from tabreg.documents.reading import RowOptions
from tabreg.read.rows.dictionary import OwnCodes
from tabreg.read.rows.header import locate
from tabreg.read.rows.spelling import name_key

_Result = TypeVar("_Result")
_Values = TypeVar("_Values", pl.Series, pl.Expr)
# Few enough that a batch's codes and values stay in the processor's cache.
BATCH_ROWS = 1 << 18
BLANK_ROWS = Notice(code="blank_rows", message="Rows with nothing in any column were skipped.")


class StartAgain(Exception):
    """A guess about the file proved wrong and has been put right, so what was read must be read again."""


class BadValueError(Exception):
    """A refusal of the value at `row` of a frame. The caller knows the line and the column, and adds them."""

    def __init__(self, row: int, refusal: InputError) -> None:
        self.row, self.refusal = row, refusal


class Piece(NamedTuple):
    """One of `total` shares of a file, which together hold each row once."""

    number: int
    total: int


WHOLE = Piece(0, 1)


@dataclass(frozen=True)
class Wanted:
    """Columns by the dataset's names for them. The hints spare work, and never change a value."""

    names: list[str]
    plain_numbers: Collection[str] = ()
    """Hint: text such as 1.5 may come as a number."""
    categories: Collection[str] = ()
    """Hint: text may come dictionary-encoded."""


@dataclass(frozen=True)
class Frame:
    columns: dict[str, pl.Series]
    line: Callable[[int], int]
    """Where a row is in the file, counting from 1."""
    unit: str = "row"
    notes: list[Notice] = field(default_factory=list)
    numbers: dict[str, pl.Series] = field(default_factory=dict)
    """Where a column mixes numbers with text, its true numbers, which no decimal mark affects."""
    codes: dict[str, OwnCodes] = field(default_factory=dict)
    """Of categorical columns, where the reader has found them already."""

    @property
    def height(self) -> int:
        return len(next(iter(self.columns.values())))

    def only(self, rows: NDArray[np.bool_]) -> "Frame":
        if rows.all():
            return self
        mask = pl.Series(rows)
        return replace(
            self,
            columns={name: column.filter(mask) for name, column in self.columns.items()},
            line=lambda row: self.line(int(np.flatnonzero(rows)[row])),
            numbers={name: column.filter(mask) for name, column in self.numbers.items()},
            codes={name: (texts, codes.filter(mask)) for name, (texts, codes) in self.codes.items()},
        )

    def texts(self, name: str) -> pl.Series:
        """A column's values that are not true numbers, trimmed."""
        texts = self.columns[name].cast(pl.String).str.strip_chars()
        return texts.set(self.numbers[name].is_not_null(), None) if name in self.numbers else texts


@dataclass(frozen=True)
class Reading:
    """All that a source is told, beside its file."""

    format: str
    names: list[str]
    """The columns that the header should hold, if any are known."""
    options: RowOptions
    limits: Limits
    notes: list[Notice] = field(default_factory=list)
    """A source adds what it has guessed."""
    companion: bytes | None = None
    """A file that describes the rows: SAS's catalog of value labels, or the codebook of fixed-width text."""
    partition: dict[str, str] = field(default_factory=dict)
    """Columns that have one value throughout, which is in the name of a folder."""


class RowSource(ABC):
    header: list[str]
    delimiter: str | None = None
    """None unless the file is delimited text."""
    sample: Collection[str] = ()
    """Fields from the first rows of a text file, as evidence of how it writes numbers."""
    divisible = False
    """Whether a piece can be read without reading the whole."""

    def __init__(self, file: BinaryIO, reading: Reading, stack: ExitStack) -> None:
        """`stack` closes the source's temporary files."""
        self._file, self._stack = file, stack
        self.reading = reading
        self._open()

    @abstractmethod
    def _open(self) -> None:
        """Sets `header`."""

    @abstractmethod
    def frames(self, wanted: Wanted, piece: Piece = WHOLE) -> Generator[Frame]:
        """Every row, in order."""

    def position(self, name: str) -> int:
        """As `locate`, but quick when it is asked for each of thousands of columns."""
        places = self._places.get(name_key(name), [])
        return places[0] if len(places) == 1 else locate(self.header, [name])[name]

    @cached_property
    def _places(self) -> dict[str, list[int]]:
        places: dict[str, list[int]] = {}
        for at, title in enumerate(self.header):
            places.setdefault(name_key(title), []).append(at)
        return places

    def value_labels(self, name: str) -> dict[str, str]:
        """The label of each of a column's codes."""
        return {}

    def category_order(self, name: str) -> list[str]:
        """A column's values in order, if the file declares one other than by value labels."""
        return []

    def is_categorical(self, name: str) -> bool:
        """Whether the file says that a column is a factor, even if its levels are numbers."""
        return False

    def column_sets(self) -> list[list[str]]:
        """Sets of columns that can be read together, the likeliest first. A column of lists is in none."""
        return [self.header]


def read_ahead(tasks: Iterable[Callable[[], _Result]], depth: int) -> Generator[_Result]:
    """The results in order, while threads work on the next few. None is still running when this is closed."""
    running: deque[Future[_Result]] = deque()
    with ThreadPoolExecutor(depth) as pool:
        for task in tasks:
            running.append(pool.submit(task))
            if len(running) > depth:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()


def plain_values(values: _Values, kind: pl.DataType) -> _Values:
    """Bytes as text. A duration too, such as PT90M, since it has no one unit in which to be a number."""
    if kind == pl.Duration:
        return values.dt.to_string()
    return values.cast(pl.String) if kind == pl.Binary else values


def rows_from(start: int) -> Callable[[int], int]:
    return lambda row: start + row + 1


def damaged(title: str) -> InputError:
    advice = "Send it again, whole. If other programs can read it, save it with only the columns that you need."
    return InputError("damaged_file", f"The {title} file is damaged, cut short or encrypted. {advice}")


@contextmanager
def refusing_damage(title: str, own_error: type[Exception] = ValueError) -> Iterator[None]:
    """`own_error` is that of the format's library, if it is not Polars."""
    try:
        yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, ValueError, OSError, own_error):
        raise damaged(title) from None


def nested_column(name: str) -> InputError:
    return InputError("unreadable_value", f"The column {name!r} holds lists or records, not single values.")


def title_rows(place: str) -> Notice:
    message = f"The column names are on {place}, and what is above them was skipped. `header_row` sets it."
    return Notice(code="title_rows", message=message)
