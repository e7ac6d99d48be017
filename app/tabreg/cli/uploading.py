"""Makes a dataset on the service hold just the given files, from whatever state an earlier run left it in."""

import hashlib
import json
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from io import BufferedIOBase
from pathlib import Path
from typing import Any, Literal, cast

from rich.console import Console
from rich.progress import BarColumn, DownloadColumn, Progress, TextColumn, TimeRemainingColumn

from tabreg.cli.output import say
from tabreg.client import transport
from tabreg.client.client import Client
from tabreg.documents.base import listed
from tabreg.documents.dataset import DatasetSpec
from tabreg.documents.errors import InputError, StateError, TabregError
from tabreg.documents.printing.typesetting import printable
from tabreg.documents.reading import RowOptions
from tabreg.documents.service import Dataset, Part
from tabreg.read.folders import as_one_file, without_codebooks

_LONGEST_NAME = 200
_WHOLE = "all files"


@dataclass(frozen=True)
class _LocalFile:
    paths: list[Path]  # several if they go as one archive
    name: str
    sha256: str

    def __str__(self) -> str:
        return str(self.paths[0]) if len(self.paths) == 1 else f"The {len(self.paths):,} files"


class Upload:
    def __init__(
        self,
        client: Client,
        spec: DatasetSpec,
        paths: Sequence[Path],
        reading: RowOptions,
        other_parts: Literal["refuse", "delete", "keep"],
    ) -> None:
        self._client, self._spec, self._files, self._other_parts = client, spec, _files(paths), other_parts
        self._options = reading.model_dump(exclude_defaults=True)

    def run(self, spec: DatasetSpec | None = None) -> None:
        """`spec` takes the place of the first one, as when a way out gives it bounds."""
        self._spec = spec or self._spec
        is_published = self._declared().published
        if self._needs_one_reading():
            self._join(is_published)
        if not is_published:
            self._make_room()
            held = {part.name: part for part in self._parts()}
            for file in self._files:
                if (old := held.get(file.name)) and self._holds(old, file):
                    _report(file, old, "already counted")
                else:
                    _report(file, self._send(file), "counted in place of its earlier upload" if old else "counted")
        self._verify()

    def count_again(self, release: dict[str, Any]) -> bool:
        """Reads the rows for a release's variables and merges. False if they are not all at hand as one part."""
        file = self._files[0]
        if len(self._parts()) > 1 or _is_summary(file.paths[0]) or self._client.dataset(self._spec.name).published:
            return False
        say("Counting again, for this release's variables and merges.")
        self._send(file, release=json.dumps(release))
        return True

    def _needs_one_reading(self) -> bool:
        """A design's effects and declared models hold only for rows that were read together."""
        if not (self._spec.design or self._spec.models) or len(self._files) == 1 or "member" in self._options:
            return False
        return not any(_is_summary(file.paths[0]) for file in self._files)

    def _join(self, is_published: bool) -> None:
        """The files go as one part, in place of any parts that hold them one by one."""
        singly = [part for part in self._parts() if any(part.sha256 == file.sha256 for file in self._files)]
        if singly and is_published:
            return
        for part in singly:
            self._client.delete_part(self._spec.name, part.name)
        paths = [file.paths[0] for file in sorted(self._files, key=lambda file: file.name)]
        self._files = [_LocalFile(paths, _WHOLE, _digest(paths))]
        self._options["member"] = "*"

    def _declared(self) -> Dataset:
        """A spec that was put right replaces the old one, if nothing is lost but what is about to be sent again."""
        try:
            return self._client.declare(self._spec)
        except StateError as error:
            if error.code != "dataset_exists":
                raise
        name = self._spec.name
        if self._client.dataset(name).published:
            detail = f"{name!r} has been published with another spec. Give the new spec another `name`."
            raise StateError("dataset_exists", detail)
        if (others := self._others(self._parts())) and self._other_parts != "delete":
            raise StateError(
                "dataset_exists",
                f"{name!r} has another spec, and parts that are not among the files: {_names(others)}. "
                "To start it again without them, give --other-parts delete.",
            )
        say(f"The spec of {name!r} has changed, so it is declared afresh.")
        self._client.delete_dataset(name)
        return self._client.declare(self._spec)

    def _make_room(self) -> None:
        parts = self._parts()
        others = self._others(parts)
        if others and self._other_parts == "refuse":
            raise StateError(
                "other_parts",
                f"{self._spec.name!r} also has parts that are not among the files: {_names(others)}. "
                "Give --other-parts delete if they are stale, or --other-parts keep to count them in.",
            )
        # The service refuses the same bytes under a second name, so a renamed file's old part goes first.
        names = {file.sha256: file.name for file in self._files}
        renamed = [part for part in parts if names.get(part.sha256, part.name) != part.name]
        for part in renamed + (others if self._other_parts == "delete" else []):
            self._client.delete_part(self._spec.name, part.name)
            say(f"Deleted the part {part.name!r}.")

    def _send(self, file: _LocalFile, **more: str) -> Part:
        try:
            with _progress_bar(file.name) as progress, as_one_file(file.paths) as rows:
                part = self._client.upload(self._spec.name, file.name, rows, progress, **self._options, **more)
        except TabregError as error:
            error.detail = f"{file}: {error.detail}"
            raise
        if part.sha256 != file.sha256:
            raise InputError("file_changed", f"{file} changed during this run. Run again when it is written.")
        return part

    def _verify(self) -> None:
        """Read again, since a published dataset cannot be put right, and another job may be at work on an open one."""
        parts = self._parts()
        absent = [file.name for file in self._files if not any(self._holds(part, file) for part in parts)]
        spare = [part for part in parts if not any(self._holds(part, file) for file in self._files)]
        faults = [f"It does not hold {listed(absent)} as given now."] if absent else []
        if spare and self._other_parts != "keep":
            faults.append(f"It holds {_names(spare)} from an earlier upload.")
        name, cause = self._spec.name, " ".join(faults)
        if faults and self._client.dataset(name).published:
            detail = f"{name!r} has been published, so its parts cannot change. {cause} Give the spec a new `name`."
            raise StateError("dataset_published", detail)
        if faults:
            raise StateError("other_parts", f"Someone else changed {name!r} during this run. {cause}")
        if spare:
            say(f"Also counted: {_names(spare)}.")
        rows = sum(part.rows_used for part in parts)
        say(f"{name!r} holds {rows:,} rows in {len(parts)} part{'s' * (len(parts) != 1)}.")

    def _parts(self) -> list[Part]:
        return self._client.parts(self._spec.name)

    def _holds(self, part: Part, file: _LocalFile) -> bool:
        return part.sha256 == file.sha256 and part.options == self._options

    def _others(self, parts: list[Part]) -> list[Part]:
        names = [file.name for file in self._files] + [_WHOLE] * self._needs_one_reading()
        digests = {file.sha256 for file in self._files}
        return [part for part in parts if part.name not in names and part.sha256 not in digests]


def _files(paths: Sequence[Path]) -> list[_LocalFile]:
    files: dict[str, _LocalFile] = {}
    paths = without_codebooks(paths)
    for path, name in zip(paths, _part_names(paths), strict=True):
        if not (path.is_file() or path.is_dir()):
            raise InputError("unreadable_file", f"{path} is a pipe or a device. It is read twice, so save it first.")
        digest = _digest([path])
        if digest in files:
            detail = f"{files[digest]} and {path} hold the same bytes, so their rows would be counted twice."
            raise InputError("duplicate_part", detail)
        files[digest] = _LocalFile([path], name, digest)
    return list(files.values())


def _digest(paths: list[Path]) -> str:
    with as_one_file(paths) as content:
        return hashlib.file_digest(cast(BufferedIOBase, content), "sha256").hexdigest()


def _is_summary(path: Path) -> bool:
    from tabreg.tabulate.serial import is_json

    if not path.is_file():
        return False
    with path.open("rb") as content:
        return is_json(content)


def _part_names(paths: Sequence[Path]) -> list[str]:
    """Each file's name, after as many of its folders as it takes to tell it from the others."""
    steps = [Path(os.path.abspath(path)).parts[1:] for path in paths]  # noqa: PTH100 (a link keeps its own name)
    names = []
    for own in steps:
        twins = [other for other in steps if other[-1] == own[-1] and other != own]
        depth = next(n for n in range(1, len(own) + 2) if all(other[-n:] != own[-n:] for other in twins))
        names.append(printable(" > ".join(own[-depth:]))[-_LONGEST_NAME:])
    return names


def _names(parts: list[Part]) -> str:
    return listed(part.name for part in parts)


def _report(file: _LocalFile, part: Part, verdict: str) -> None:
    say(f"{file}: {verdict}, {part.rows_used:,} of {part.rows_read:,} rows used.")
    if part.rows_filtered:
        say(f"  Left out by `where`: {part.rows_filtered:,}")
    for column, rows in part.dropped.items():
        say(f"  Dropped for a missing {column!r}: {rows:,}")
    for note in part.notes:
        say(f"  Note: {note.message}")


@contextmanager
def _progress_bar(name: str) -> Iterator[transport.Progress]:
    """It is drawn only on a terminal, so a job's log stays clean."""
    console = Console(stderr=True)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), DownloadColumn(), TimeRemainingColumn()
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(f"Sending {name}", total=None)
        yield lambda sent, total: bar.update(
            task, completed=sent, total=total, description=f"{'Sending' if sent < total else 'Counting'} {name}"
        )
