"""What the names of the files in an archive or a folder say: which hold rows, which describe them, and partitions."""

import re
from collections.abc import Sequence
from fnmatch import fnmatchcase
from itertools import takewhile
from pathlib import PurePosixPath
from urllib.parse import unquote

from tabreg.documents.base import listed
from tabreg.documents.errors import InputError
from tabreg.read.ambiguity import AmbiguityError

CATALOG_SUFFIX, CODEBOOK_SUFFIX = ".sas7bcat", ".xml"
_DOCUMENTATION = re.compile(
    r"(?i)read_?me(?![a-z])|(^|[^a-z])licen[cs]e(\.txt)?$|meta_?data|table[-_]notes|codebook"
    r"|\.(pdf|docx?|html?|md|rtf|sas7bcat|cbk|xsl|xslt)$"
)
# What Spark, Hadoop and the desktops leave beside the data.
_LITTER = re.compile(r"(?i)\..*|thumbs\.db|desktop\.ini|_(success|(common_)?metadata|(started|committed)_\d+)|.*\.crc")
LITTER_FOLDERS = {"__MACOSX", "_temporary", ".ipynb_checkpoints", ".git"}
# Words that tell a version of a file from another, and not a part from a part.
_VERSION = re.compile(
    r"(?<![a-z])(?:old|backup|bak|copy|raw|clean(?:ed)?|final|draft|orig(?:inal)?|corrected|revised|updated|full|all"
    r"|sample|subset|v\d+)(?![a-z])|\(\d\)"
)
_NO_PARTITION = "__HIVE_DEFAULT_PARTITION__"


def is_litter(name: str) -> bool:
    path = PurePosixPath(name)
    return bool(LITTER_FOLDERS & set(path.parts)) or _LITTER.fullmatch(path.name) is not None


def chosen_members(names: Sequence[str], member: str | None) -> list[str]:
    """Those that `member` names or matches, or else all but the documentation."""
    if member is None:
        return [name for name in names if not _DOCUMENTATION.search(PurePosixPath(name).name)] or list(names)
    if chosen := [name for name in names if name == member]:
        return chosen
    if not is_pattern(member):
        return [name for name in names if PurePosixPath(name).name == member]
    return [name for name in names if fnmatchcase(name, member) or fnmatchcase(PurePosixPath(name).name, member)]


def is_pattern(member: str | None) -> bool:
    return member is not None and ("*" in member or "?" in member)


def member_needed(names: Sequence[str], cause: str = "") -> InputError:
    advice = "Name one of them with the `member` option"
    advice += ", or several that hold different rows with a pattern such as `*.csv`." if cause else "."
    return AmbiguityError("member_needed", f"The archive holds {listed(names, 20)}{cause}. {advice}", "member", names)


def stem_of(name: str) -> str:
    """Without any suffix, so that cps.dat.gz and cps.xml share it."""
    path = PurePosixPath(name)
    return str(path.with_name(path.name.partition(".")[0] or path.name))


def partition_of(name: str) -> dict[str, str]:
    """Hive's convention: the rows of year=2020/region=north/part-0.parquet have these two more columns."""
    folders = takewhile(lambda folder: "=" in folder[1:], reversed(PurePosixPath(name).parent.parts))
    pairs = [folder.partition("=") for folder in folders][::-1]
    return {unquote(column): "" if value == _NO_PARTITION else unquote(value) for column, _, value in pairs}


def unlike_parts(names: Sequence[str]) -> str:
    """Why these may not be parts of one set of rows, as the end of a sentence. Empty if they look it."""
    if len({_kind(name) for name in names}) > 1:
        return ", which are of different kinds"
    if len({frozenset(_VERSION.findall(_without_partitions(name).lower())) for name in names}) > 1:
        return ", which may be versions of the same rows"
    return ""


def _kind(name: str) -> str:
    """Its suffix, whatever its compression."""
    return PurePosixPath(re.sub(r"\.(gz|bz2|xz|zst|zip)$", "", name.lower())).suffix.strip(".0123456789")


def _without_partitions(name: str) -> str:
    return "/".join(part for part in PurePosixPath(name).parts if "=" not in part)
