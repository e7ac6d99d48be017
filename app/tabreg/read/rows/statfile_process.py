"""The program that reads a Stata, SPSS or SAS file: the file on standard input, pickles on standard output.

The parser is written in C and can crash on a damaged file, so it runs apart from the service.
"""

import contextlib
import datetime
import json
import pickle
import sys
from typing import Any

_READERS = {"stata": "read_dta", "spss": "read_sav", "sas": "read_sas7bdat", "xport": "read_xport"}
# Each batch but Stata's is found by reading up to it, so batches are large.
_VALUES_A_BATCH = 4_000_000
_MEMORY = 4 << 30


def _read(kind: str, **options: Any) -> Any:
    import pyreadstat

    sys.stdin.buffer.seek(0)
    return getattr(pyreadstat, _READERS[kind])(sys.stdin.buffer, output_format="dict", **options)


def _plain(column: Any) -> list[object]:
    return [str(value) if isinstance(value, datetime.date | datetime.time) else value for value in column]


def _main(kind: str, encoding: str | None, columns: list[str] | None) -> None:
    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        # A core dump would put the rows on disk.
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_DATA, (_MEMORY, _MEMORY))
    if columns is None:
        _, about = _read(kind, encoding=encoding, metadataonly=True)
        described = about.column_names, about.readstat_variable_types, about.variable_value_labels, about.number_rows
        pickle.dump(described, sys.stdout.buffer)
        return
    start, size = 0, _VALUES_A_BATCH // len(columns)
    while True:
        batch, _ = _read(kind, encoding=encoding, usecols=columns, row_offset=start, row_limit=size)
        pickle.dump({name: _plain(batch[name]) for name in columns}, sys.stdout.buffer)
        if len(batch[columns[0]]) < size:
            return
        start += size


if __name__ == "__main__":
    _main(*json.loads(sys.argv[1]))
