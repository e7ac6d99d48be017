"""Generated rows of the size and shape of Boulet and Robillard's: nine factors, as strings, and an income."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow.parquet as pq

PAPERS_LEVELS = (5, 11, 3, 5, 22, 8, 9, 2, 3)
SAMPLE_ROWS, CENSUS_ROWS = 227_678, 11_572_800
_ROWS_A_CHUNK = 1 << 20


@dataclass(frozen=True)
class Workload:
    folder: Path
    rows: int
    sizes: Sequence[int] = PAPERS_LEVELS

    @property
    def factors(self) -> list[str]:
        return [f"f{at}" for at in range(len(self.sizes))]

    def spec(self, **fields: object) -> dict:
        return {
            "name": "bench",
            "outcome": {"name": "y"},
            "factors": [{"name": name} for name in self.factors],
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
        return self.folder / f"rows-{self.rows}-{len(self.sizes)}-{sum(self.sizes)}.{suffix}"

    def _chunks(self) -> Iterator[pl.DataFrame]:
        random = np.random.default_rng(1977)
        effects = [random.normal(0, 1500, size) for size in self.sizes]
        for start in range(0, self.rows, _ROWS_A_CHUNK):
            rows = min(_ROWS_A_CHUNK, self.rows - start)
            codes = [random.integers(0, size, rows) for size in self.sizes]
            income = 50_000 + sum(map(np.take, effects, codes)) + random.normal(0, 8000, rows)
            labels = [pl.Series([f"level{level:02}" for level in range(size)]) for size in self.sizes]
            columns = {name: names.gather(each) for name, names, each in zip(self.factors, labels, codes, strict=True)}
            yield pl.DataFrame(columns | {"y": income.round(2)})
