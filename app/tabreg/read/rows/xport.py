"""Whether a SAS transport file is whole. It states no number of rows, and ReadStat reads whatever is there.

The file is a run of 80-byte records. The rows follow the header OBS, and blanks fill their last record.
"""

import re
from typing import BinaryIO

from tabreg.documents.errors import InputError
from tabreg.read.rows.source import damaged

_RECORD = 80
_BLOCK = _RECORD << 16
_ROWS_HEADER = re.compile(rb"HEADER RECORD\*{7}OBS.{5}HEADER RECORD!{7}")


def require_whole(file: BinaryIO, row_bytes: int) -> None:
    starts, size = [], file.seek(0)
    while block := file.read(_BLOCK):
        starts += [size + found.start() + _RECORD for found in _ROWS_HEADER.finditer(block)]
        size += len(block)
    if len(starts) > 1:
        detail = f"The SAS transport file holds {len(starts)} data sets. Save the one that you need by itself."
        raise InputError("unsupported_format", detail)
    if not starts or not row_bytes or size % _RECORD:
        raise damaged("SAS transport")
    file.seek(size - (size - starts[0]) % row_bytes)
    if file.read().strip(b" \0"):
        raise damaged("SAS transport")
