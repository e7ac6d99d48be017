"""The formats that hold rows. A new one is a `RowSource` in a file of `read/rows/`, and a line here."""

import re
from dataclasses import dataclass

# Enough of a file's start for any signature.
HEAD_BYTES = 1024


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


ROW_FORMATS = {
    "text": RowFormat("text", None, "text:TextSource", divisible=True),
    "workbook": RowFormat("Excel", rb"\xd0\xcf\x11\xe0", "sheet:SheetSource"),
    "parquet": RowFormat("Parquet", rb"PAR1[\x00-\x1f]", "parquet:ParquetSource", divisible=True, may_abort=True),
    "stata": RowFormat("Stata", rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01", "statfile:StatSource"),
    "spss": RowFormat("SPSS", rb"\$FL[23]", "statfile:StatSource"),
    "sas": RowFormat("SAS", rb"\x00{12}\xc2\xea\x81\x60", "statfile:StatSource"),
    "xport": RowFormat("SAS transport", rb"HEADER RECORD\*{7}LIB", "statfile:StatSource"),
    "portable": RowFormat("SPSS portable", rb".{40,42}ASCII SPSS PORT FILE", "statfile:StatSource"),
    "arrow": RowFormat("Arrow", rb"ARROW1\x00|FEA1\x00|\xff{4}...\x00.\x00{3}", "arrow:ArrowSource", may_abort=True),
    "r": RowFormat("R", rb"RD[XAB][23]\n|X\n\0{3}[\2\3]|B\n[\2\3]\0{3}|A\n[23]\n\d{6}\n\d{6}\n", "rfile:RSource"),
    # These two are told by their company: text that comes with a codebook, and an archive that `unpack` leaves whole.
    "fixed width": RowFormat("fixed-width", None, "fixed_width:FixedWidthSource"),
    "archive": RowFormat("archived", None, "archive:ArchiveSource", may_abort=True),
}

_CODEBOOK = rb".*<codeBook\b"
# Formats that are known and not read, so that a refusal can say what the file is.
OTHER_FORMATS = {
    "a PDF document": rb"%PDF-",
    "an RTF document": rb"\{\\rtf",
    "an image": rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\x00|MM\x00\*",
    "a 7-Zip or RAR archive": rb"7z\xbc\xaf|Rar!\x1a",
    "compressed with LZ4, Snappy or compress": rb"\x04\x22\x4d\x18|\xff\x06\x00\x00sNaPpY|\x1f\x9d",
    "encrypted": rb"-----BEGIN PGP MESSAGE|Salted__|age-encryption\.org/|PARE[\x00-\x08\x0e-\x1f]",
    "a SQLite database": rb"SQLite format 3\x00",
    "a DuckDB database": rb".{8}DUCK.\x00{3}",
    "an Access database": rb"\x00\x01\x00\x00Standard (Jet|ACE) DB",
    "a dBase table": rb"[\x03\x30\x83\x8b].[\x01-\x0c][\x01-\x1f].{8}\x00\x00",
    "a PostgreSQL dump": rb"PGDMP[\x00-\x08]",
    "an ORC file": rb"ORC[^\w ,;|\t\r\n]|ORC\n[\x00-\x08]",
    "an Avro file": rb"Obj\x01",
    "a MATLAB file": rb"MATLAB [57]\.\d MAT-file",
    "an HDF5 file": rb"\x89HDF\r\n",
    "a NetCDF file": rb"CDF[\x01\x02\x05]",
    "a NumPy array": rb"\x93NUMPY",
    "a Python pickle, which is never opened, as it could run code": rb"\x80[\x02\x03][c(\]}]|\x80[\x04\x05]\x95",
    "a file of R's package qs": rb"\x0b\x0e\x0a[\x0c\xc1\xcd]",
    "an EViews workfile": rb"New MicroTSP Workfile",
    "a SAS CPORT file, which only SAS reads": rb"\*\*COMPRESSED\*\*|LIB CONTROL ",
    "a SAS catalog, which goes in one archive with its rows": rb"\x00{12}\xc2\xea\x81\x63",
    "a DDI codebook, which goes in one archive with its rows": rb"(\xef\xbb\xbf)?\s*<" + _CODEBOOK,
    "a web page or an XML document": rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|\?xml|table)",
}


def is_codebook(head: bytes) -> bool:
    return re.match(_CODEBOOK, head, re.DOTALL) is not None
