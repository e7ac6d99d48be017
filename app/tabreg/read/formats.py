"""The formats that hold rows. A new one is a `RowSource` in a file of `read/rows/`, and a line here."""

from dataclasses import dataclass


@dataclass(frozen=True)
class RowFormat:
    title: str
    signature: bytes | None
    """A pattern for the file's first bytes."""
    reader: str
    """`module:class` in `tabreg.read.rows`. It is imported only when such a file is met."""
    divisible: bool = False
    """Whether workers may be able to share such a file."""
    may_abort: bool = False
    """Whether the reader calls a native parser in its own process, so that the service must run it in a child."""
    companion: str | None = None
    """The suffix of a second file that may describe the rows, in the same archive."""


ROW_FORMATS = {
    "text": RowFormat("text", None, "text:TextSource", divisible=True),
    "workbook": RowFormat("Excel", rb"\xd0\xcf\x11\xe0", "sheet:SheetSource"),
    "parquet": RowFormat("Parquet", rb"PAR1[\x00-\x1f]", "parquet:ParquetSource", divisible=True, may_abort=True),
    "stata": RowFormat("Stata", rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01", "statfile:StatSource"),
    "spss": RowFormat("SPSS", rb"\$FL[23]", "statfile:StatSource"),
    "sas": RowFormat("SAS", rb"\x00{12}\xc2\xea\x81\x60", "statfile:StatSource", companion=".sas7bcat"),
    "xport": RowFormat("SAS transport", rb"HEADER RECORD\*{7}LIB", "statfile:StatSource"),
}
