"""A column as its distinct values, with a code for each row."""

import secrets
from typing import Any, cast

import numpy as np
import polars as pl
from numpy.typing import NDArray

# The table has 2^bits slots of 8 bytes: from one that fits the fastest cache, up to 8 MiB.
_FEWEST_BITS, _MOST_BITS = 12, 20
_BYTE_VALUES = 256

OwnCodes = tuple[list[str | None], pl.Series]


class Dictionary:
    """Values are known by their 64-bit hashes, which is three times as fast as Polars' own dictionary.

    The seed is secret, so that two of 5,000 levels share a hash only by a chance of 1 in 10^12, whatever the file.
    """

    def __init__(self) -> None:
        self._seed = secrets.randbits(64)
        self._texts: list[str | None] = []
        self._codes: dict[int, int] = {}
        self._build_table()

    def encode(self, column: pl.Series, own: OwnCodes | None = None) -> tuple[list[str | None], NDArray[Any]]:
        """Texts, of which some may be in no row of this batch, and each row's position among them.

        `own` is the column's `own_codes`, if they are at hand.
        """
        if own := own or own_codes(column):
            return _already_encoded(*own)
        if column.dtype.is_integer() and (encoded := _by_offset(column)):
            return encoded
        hashes = column.hash(self._seed).to_numpy()
        codes = self._table.take((hashes >> self._shift).view(np.int64))
        codes ^= hashes
        if codes.max() >= len(self._texts):
            missed = np.flatnonzero(codes >= len(self._texts))
            codes[missed] = self._look_up(hashes[missed], column, missed)
        return self._texts, codes.view(np.int64)

    def _look_up(self, hashes: NDArray[np.uint64], column: pl.Series, rows: NDArray[np.int64]) -> NDArray[np.uint64]:
        """For values that are new, or whose slot in the table another has taken."""
        distinct, first, inverse = np.unique(hashes, return_index=True, return_inverse=True)
        keys = distinct.tolist()
        if fresh := [at for at, key in enumerate(keys) if key not in self._codes]:
            values = column.gather(rows[first[fresh]])
            self._codes |= {keys[at]: code for code, at in enumerate(fresh, len(self._texts))}
            self._texts += _as_text(values)
            self._build_table()
        return np.array([self._codes[key] for key in keys], np.uint64)[inverse]

    def _build_table(self) -> None:
        """A slot holds hash XOR code, so XOR with a row's hash gives the code if they match, else a vast number."""
        bits = min(max(2 * len(self._codes).bit_length() + 3, _FEWEST_BITS), _MOST_BITS)
        self._shift = np.uint64(64 - bits)
        # A vacant slot differs in its first bits from every hash that leads to it.
        self._table = ~(np.arange(1 << bits, dtype=np.uint64) << self._shift)
        hashes = np.fromiter(self._codes, np.uint64, len(self._codes))
        self._table[hashes >> self._shift] = hashes ^ np.arange(len(hashes), dtype=np.uint64)


def own_codes(column: pl.Series) -> OwnCodes | None:
    """The texts of a categorical column, and each row's position among them."""
    if isinstance(column.dtype, pl.Enum):
        return column.dtype.categories.to_list(), column.to_physical()
    if not isinstance(column.dtype, pl.Categorical):
        return None
    if hasattr(pl, "Categories"):
        return column.dtype.categories.to_series().to_list(), column.to_physical()
    # In an older Polars the labels belong to the column, and its codes may be those of a global cache.
    local = cast(Any, column.cat).to_local()
    return local.cat.get_categories().to_list(), local.to_physical()


def _by_offset(column: pl.Series) -> tuple[list[str | None], NDArray[Any]] | None:
    """Whole numbers that lie close together are their own positions, less the lowest."""
    lowest, highest = column.min(), column.max()
    if not isinstance(lowest, int) or not isinstance(highest, int) or highest - lowest >= _BYTE_VALUES - 1:
        return None
    texts: list[str | None] = [str(value) for value in range(lowest, highest + 1)]
    # Both the cast and the subtraction wrap round, so the last byte of each value is enough.
    positions = column.cast(pl.UInt8, wrap_numerical=True)
    if positions.null_count():
        texts.append(None)
        positions = positions.fill_null((highest + 1) % _BYTE_VALUES)
    return texts, positions.to_numpy() - np.uint8(lowest % _BYTE_VALUES)


def _already_encoded(texts: list[str | None], codes: pl.Series) -> tuple[list[str | None], NDArray[Any]]:
    if codes.null_count():
        texts, codes = [*texts, None], codes.cast(pl.UInt32).fill_null(len(texts))
    # Narrowed while its chunks are joined, which saves a copy at four bytes a row.
    chunks = [chunk.to_numpy() for chunk in codes.get_chunks()] or [codes.to_numpy()]
    return texts, np.concatenate(chunks, dtype=np.min_scalar_type(len(texts)), casting="unsafe")


def _as_text(values: pl.Series) -> list[str | None]:
    if not values.dtype.is_float():
        return values.cast(pl.String).to_list()
    # An older Polars writes 1e22 for 1e+22, and that is not taken for a number.
    return values.fill_nan(None).cast(pl.String).str.replace(r"e(\d)", "e+$1").to_list()
