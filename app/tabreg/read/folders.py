"""Rows that are more than one file on this machine: a folder, or fixed-width text with its codebook beside it."""

import tarfile
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from tabreg.documents.base import listed
from tabreg.documents.errors import InputError
from tabreg.read.formats import HEAD_BYTES, is_codebook
from tabreg.read.members import CODEBOOK_SUFFIX, LITTER_FOLDERS, chosen_members, is_litter, partition_of, unlike_parts

_FIXED_WIDTH_SUFFIXES = (".dat", ".dat.gz")


def files_in(paths: Sequence[Path]) -> list[Path]:
    """Each folder gives way to its files of rows, and a codebook to the file that it describes."""
    return without_codebooks([file for path in paths for file in (_in_folder(path) if path.is_dir() else [path])])


def without_codebooks(paths: Sequence[Path]) -> list[Path]:
    described = {path: data for path in paths if (data := _described_by(path))}
    return [described.get(path, path) for path in paths if path not in described or described[path] not in paths]


def codebook_beside(path: Path) -> Path | None:
    for suffix in _FIXED_WIDTH_SUFFIXES:
        if path.name.endswith(suffix) and _is_codebook(
            found := path.with_name(path.name[: -len(suffix)] + CODEBOOK_SUFFIX)
        ):
            return found
    return None


@contextmanager
def as_one_file(paths: Sequence[Path]) -> Iterator[BinaryIO]:
    """A plain file itself, or else a nameless tar archive of all that belongs to them, the same bytes each time."""
    files = files_in(paths)
    is_partition = files[0].suffix == ".parquet" and partition_of(files[0].absolute().as_posix())
    if len(files) == 1 and not (is_partition or codebook_beside(files[0])):
        with files[0].open("rb") as file:
            yield file
        return
    taken: set[str] = set()
    with tempfile.TemporaryFile() as packed:
        with tarfile.open(fileobj=packed, mode="w") as archive:
            for number, path in enumerate(files):
                folders = path.absolute().parent.parts
                kept = folders[len(folders) - len(partition_of(path.absolute().as_posix())) :]
                for each in filter(None, (path, codebook_beside(path))):
                    name = "/".join((*kept, each.name))
                    member = tarfile.TarInfo(f"{number}/{name}" if name in taken else name)
                    taken.add(name)
                    member.size = each.stat().st_size
                    with each.open("rb") as file:
                        archive.addfile(member, file)
        packed.seek(0)
        yield packed


def _in_folder(folder: Path) -> list[Path]:
    names = sorted(each.relative_to(folder).as_posix() for each in _under(folder, set()))
    names = chosen_members([name for name in names if not is_litter(name)], None)
    files = [folder / name for name in names if not _described_by(folder / name)]
    if not files:
        raise InputError("empty_file", f"The folder {folder} holds no file.")
    if cause := unlike_parts([each.relative_to(folder).as_posix() for each in files]):
        detail = f"The folder {folder} holds {listed(names, 20)}{cause}. Give the files that are meant by their names."
        raise InputError("member_needed", detail)
    return files


def _under(folder: Path, seen: set[Path]) -> Iterator[Path]:
    """Unlike `rglob`, it follows links, and does not pass over a broken link or a folder that it may not open."""
    if folder.resolve() in seen:
        raise InputError("duplicate_part", f"{folder} is reached twice by links, so its rows would count twice.")
    seen.add(folder.resolve())
    try:
        entries = list(folder.iterdir())
    except OSError as error:
        raise InputError("unreadable_file", f"{folder} cannot be read: {error.strerror}.") from None
    for entry in (each for each in entries if not (each.is_dir() and each.name in LITTER_FOLDERS)):
        if entry.is_dir():
            yield from _under(entry, seen)
        elif entry.is_file():
            yield entry
        elif not (entry.exists() or is_litter(entry.name)):
            raise InputError("unreadable_file", f"{entry} is a link to a file that is not there.")


def _described_by(path: Path) -> Path | None:
    if path.suffix != CODEBOOK_SUFFIX or not _is_codebook(path):
        return None
    return next((data for suffix in _FIXED_WIDTH_SUFFIXES if (data := path.with_suffix(suffix)).is_file()), None)


def _is_codebook(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return is_codebook(file.read(HEAD_BYTES))
