"""How our own cost grows with rows, factors and levels."""

from collections.abc import Iterator
from pathlib import Path

import tabreg
from benchmarks.measure import time_call
from benchmarks.races import Setting
from benchmarks.workload import CENSUS_ROWS, PAPERS_LEVELS
from tabreg.disclosure.protection.exact import exact_content


def counting(setting: Setting) -> Iterator[list[str]]:
    """The fit is from the tables as counted: disclosure control would ask for merges among 1,000 levels."""
    cases = [
        ("The paper's nine factors", setting.workload(CENSUS_ROWS), ("parquet", "csv")),
        ("10× the rows", setting.workload(10 * CENSUS_ROWS), ("parquet", "csv")),
        ("30 factors", setting.workload(CENSUS_ROWS, sizes=(PAPERS_LEVELS * 4)[:30]), ("parquet",)),
        ("A tenth factor of 1,000 levels", setting.workload(CENSUS_ROWS, sizes=(*PAPERS_LEVELS, 1000)), ("parquet",)),
    ]
    for title, work, kinds in cases:
        for kind in kinds:
            counted = setting.tabulate(work, kind, repeats=1 if work.rows > CENSUS_ROWS else None)
            tables = exact_content(counted.result)
            fitted = time_call(lambda tables=tables: tabreg.fit_linear(tables), setting.repeats)
            figures = f"{counted.seconds:.2f} s", f"{counted.megabytes:.0f} MB", f"{1000 * fitted.seconds:,.1f} ms"
            yield [title, f"{work.rows:,}", kind, *figures]


def areas(setting: Setting, table: Path) -> Iterator[list[str]]:
    """Table B19001 of the American Community Survey, with each area as a level."""
    read = time_call(lambda: tabreg.read_table(table), setting.repeats)
    tabulation = read.result.tabulation
    fitted = time_call(lambda: tabreg.fit_grouped(tabulation, form="log_linear", drop_separated=True), setting.repeats)
    sizes = f"{len(tabulation.count):,}", f"{len(fitted.result.coefficients):,}"
    yield ["ACS B19001, by area", *sizes, f"{read.seconds:.2f} s", f"{fitted.seconds:.2f} s"]
