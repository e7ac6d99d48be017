"""What each column of a file holds, from one pass over all its rows in bounded memory."""

from collections import Counter
from contextlib import closing
from dataclasses import dataclass, field

import numpy as np
import polars as pl
from numpy.typing import NDArray

from tabreg.documents.errors import InputError
from tabreg.read.numbers import parse_number
from tabreg.read.rows.codes import doubtful_codes, means_no_answer
from tabreg.read.rows.source import RowSource, StartAgain, Wanted, nested_column
from tabreg.read.rows.spelling import NOT_AVAILABLE, level_of, tidy

# The sample's size, over all columns. Each of its distinct values is spelt in Python, at about 5 µs.
_VALUES_SAMPLED = 400_000
_MOST_COLUMNS = 5_000
_LONGEST_NAME = 500
# A column's values are counted exactly up to this many different ones: more than a drafted factor may have.
_MOST_COUNTED = 500


@dataclass
class Profile:
    name: str
    value_labels: dict[str, str]
    order: list[str]
    """Its categories, if the file gives them an order."""
    is_categorical: bool = False
    counts: Counter[str] = field(default_factory=Counter)
    """Rows by value, but for blank ones: of all the rows if `is_exact`, and else of the sample."""
    is_exact: bool = True
    is_missing: NDArray[np.bool_] = field(default_factory=lambda: np.zeros(0, np.bool_))
    """For each row of the sample, which is the same in every column."""
    is_no_answer: NDArray[np.bool_] = field(default_factory=lambda: np.zeros(0, np.bool_))
    """Likewise, a code that is labelled so. It is missing in a number, and a level in a factor."""
    words: set[str] = field(default_factory=set)
    """Some of the values, from any row, that are neither numbers nor like NA."""
    levels: Counter[str] = field(default_factory=Counter)
    """As `counts`, without NA and the like."""
    numbers: list[float] = field(default_factory=list)
    """One for each level that is a number."""

    @property
    def is_number(self) -> bool:
        return bool(self.levels) and not self.words

    @property
    def is_mostly_number(self) -> bool:
        """As a column of incomes is, with a few rows that say "refused"."""
        return self.is_number or len(self.numbers) > max(4 * (len(self.levels) - len(self.numbers)), 12)

    def named(self, level: str) -> str:
        return level_of(self.value_labels.get(level, "")) or level


def named_columns(source: RowSource) -> list[str]:
    """The columns that have a name of their own."""
    titles = Counter(tidy(title) for title in source.header)
    names = [title for title, times in titles.items() if times == 1 and 0 < len(title) <= _LONGEST_NAME]
    if not names:
        raise InputError("column_missing", "No column has a name of its own. `header_row` says where the names are.")
    return names[:_MOST_COLUMNS]


def readable_beside(source: RowSource, named: list[str]) -> list[str]:
    """The columns that can be read together with these. If these cannot be, reading them will say why."""
    sets = [set(map(tidy, each)) for each in source.column_sets()]
    chosen = next((each for each in sets if each.issuperset(named)), set(named))
    if not (names := [name for name in named_columns(source) if name in chosen]):
        raise nested_column(source.header[0])
    return names


def profiles(source: RowSource, names: list[str]) -> tuple[list[Profile], int]:
    """Also gives the number of rows."""
    while True:
        try:
            return _profiles(source, names)
        except StartAgain:
            continue


def _profiles(source: RowSource, names: list[str]) -> tuple[list[Profile], int]:
    found = [
        Profile(name, source.value_labels(name), source.category_order(name), source.is_categorical(name))
        for name in names
    ]
    # The sample is the rows with the smallest random keys. Every k-th row would miss the waves of a sorted panel.
    random, size = np.random.default_rng(0), _VALUES_SAMPLED // len(names)
    keys, sample = np.zeros(0), [pl.Series(dtype=pl.String) for _ in names]
    rows = 0
    with closing(source.frames(Wanted(names))) as frames:
        for frame in frames:
            rows += frame.height
            source.reading.limits.require("max_rows", rows, "The file has too many rows")
            keys = np.concatenate([keys, random.random(frame.height)])
            kept = np.sort(np.argpartition(keys, size)[:size]) if len(keys) > size else np.arange(len(keys))
            old, new = np.split(kept, [np.searchsorted(kept, len(sample[0]))])
            new -= len(sample[0])
            keys = keys[kept]
            for at, profile in enumerate(found):
                _add(profile, column := frame.columns[profile.name])
                sample[at] = sample[at].gather(old).append(_texts(column.gather(new)))
    if not rows:
        raise InputError("no_rows", "The file has column names, but no rows.")
    for profile, texts in zip(found, sample, strict=True):
        _finish(profile, texts)
    return found, rows


def _texts(column: pl.Series) -> pl.Series:
    return (column.fill_nan(None) if column.dtype.is_float() else column).cast(pl.String).str.strip_chars()


def _add(profile: Profile, column: pl.Series) -> None:
    if profile.is_exact:
        counted = column.alias("value").value_counts()
        if counted.height <= _MOST_COUNTED:
            for text, rows in zip(_texts(counted["value"]), counted["count"], strict=True):
                profile.counts[text or ""] += rows
        profile.is_exact = max(counted.height, len(profile.counts)) <= _MOST_COUNTED
    if not (profile.is_exact or profile.words or column.dtype.is_numeric()):
        texts = _texts(column)
        doubtful = texts.filter(texts.cast(pl.Float64, strict=False).is_null()).drop_nulls().unique()
        # Text that has a letter in it is looked at first: amounts such as 1,234 may all differ.
        for text in doubtful.filter(doubtful.str.contains(r"^\D*$|[A-Za-z]{4}")).sort().head(_MOST_COUNTED):
            if text and _either_number(text) is None and not NOT_AVAILABLE.fullmatch(text):
                profile.words.add(text)


def _finish(profile: Profile, sample: pl.Series) -> None:
    counts = profile.counts if profile.is_exact else Counter(sample.drop_nulls().to_list())
    profile.counts = Counter()
    for text, rows in counts.items():
        if level := level_of(text):
            profile.counts[level] += rows
    profile.levels = Counter({level: n for level, n in profile.counts.items() if not NOT_AVAILABLE.fullmatch(level)})
    for level in profile.levels:
        if (number := _either_number(level)) is None:
            profile.words.add(level)
        else:
            profile.numbers.append(number)
    absent = [text for text in profile.counts if text not in profile.levels and (text == "NA" or profile.is_number)]
    profile.is_missing = sample.is_in(["", *absent]).fill_null(True).to_numpy()
    codes = [code for code, label in doubtful_codes(profile.value_labels).items() if means_no_answer(label)]
    profile.is_no_answer = np.isin(sample.cast(pl.Float64, strict=False).to_numpy(), codes)


def _either_number(text: str) -> float | None:
    """With a comma for thousands if it can be, as that is enough to tell a column's kind."""
    number = parse_number(text, ".")
    return parse_number(text, ",") if number is None else number
