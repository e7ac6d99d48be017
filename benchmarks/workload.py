"""Generated rows of the size and shape of Boulet and Robillard's: nine factors and an income."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow.parquet as pq

PAPERS_LEVELS = (5, 11, 3, 5, 22, 8, 9, 2, 3)
SAMPLE_ROWS, CENSUS_ROWS = 227_678, 11_572_800
# How a Parquet file holds a factor: as text, as pandas, R and Polars write one, and as a census file codes one.
FORMS = ("strings", "categoricals", "integer codes")
_ROWS_A_CHUNK = 1 << 20
_STRATA, _PSUS = 100, 10


@dataclass(frozen=True)
class Workload:
    folder: Path
    rows: int
    sizes: Sequence[int] = PAPERS_LEVELS
    form: str = "strings"
    uneven: bool = False
    """Level k has a share in proportion to 1/k² (Zipf's law), where otherwise all are equally likely."""
    surveyed: bool = False
    """The rows have weights, and are in 100 strata of 10 PSUs."""

    @property
    def factors(self) -> list[str]:
        return [f"f{at}" for at in range(len(self.sizes))]

    def spec(self, **fields: object) -> dict:
        return {
            "name": "bench",
            "outcome": {"name": "y"},
            "factors": [{"name": name} for name in self.factors],
            "design": {"weight": "weight", "strata": "stratum", "psu": "psu"} if self.surveyed else None,
        } | fields

    def spec_file(self) -> Path:
        path = self._path("json")
        path.write_text(json.dumps(self.spec()))
        return path

    def file(self, kind: str) -> Path:
        """`kind` is csv or parquet. A file from an earlier run is used again."""
        path, unfinished = self._path(kind), self._path("unfinished")
        if not path.exists():
            with unfinished.open("wb") as file:
                if kind == "csv":
                    for at, chunk in enumerate(self._chunks()):
                        chunk.write_csv(file, include_header=at == 0)
                else:
                    with pq.ParquetWriter(file, next(self._chunks()).to_arrow().schema) as writer:
                        for chunk in self._chunks():
                            writer.write_table(chunk.to_arrow())
            unfinished.rename(path)
        return path

    def _path(self, suffix: str) -> Path:
        shape = f"{self.rows}-{len(self.sizes)}-{sum(self.sizes)}-{'uneven' if self.uneven else 'even'}"
        return self.folder / f"rows-{shape}-{self.form.split()[0]}{'-survey' * self.surveyed}.{suffix}"

    def _chunks(self) -> Iterator[pl.DataFrame]:
        random = np.random.default_rng(1977)
        effects = [random.normal(0, 1500, size) for size in self.sizes]
        for start in range(0, self.rows, _ROWS_A_CHUNK):
            rows = min(_ROWS_A_CHUNK, self.rows - start)
            codes = [self._codes(random, size, rows) for size in self.sizes]
            income = 50_000 + sum(map(np.take, effects, codes)) + random.normal(0, 8000, rows)
            labels = map(self._labels, self.sizes)
            columns = {name: names.gather(each) for name, names, each in zip(self.factors, labels, codes, strict=True)}
            if self.surveyed:
                psu = random.integers(0, _STRATA * _PSUS, rows)
                income += 2000 * np.sin(psu)
                columns |= {
                    "weight": random.uniform(20, 200, rows).round(2),
                    "stratum": psu // _PSUS,
                    "psu": psu % _PSUS,
                }
            yield pl.DataFrame(columns | {"y": income.round(2)})

    def _codes(self, random: np.random.Generator, size: int, rows: int) -> np.ndarray:
        if not self.uneven:
            return random.integers(0, size, rows)
        shares = 1 / np.arange(1, size + 1) ** 2
        return random.choice(size, rows, p=shares / shares.sum())

    def _labels(self, size: int) -> pl.Series:
        if self.form == "integer codes":
            return pl.Series(range(1, size + 1))
        labels = [f"level{level:02}" for level in range(size)]
        return pl.Series(labels, dtype=pl.Categorical if self.form == "categoricals" else None)
