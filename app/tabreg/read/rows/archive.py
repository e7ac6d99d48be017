"""Rows that take several files of one archive: parts of a set, partitions, or a file and its description.

One member is unpacked at a time, so the disk and the memory that it takes do not grow with their number.
"""

import hashlib
from collections import Counter
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from io import BufferedIOBase
from typing import cast

from tabreg.documents.base import Notice, listed
from tabreg.documents.errors import InputError, TabregError
from tabreg.read.formats import HEAD_BYTES, is_codebook
from tabreg.read.members import (
    CATALOG_SUFFIX,
    CODEBOOK_SUFFIX,
    chosen_members,
    is_pattern,
    member_needed,
    partition_of,
    stem_of,
    unlike_parts,
)
from tabreg.read.rows.file import described, open_rows
from tabreg.read.rows.header import locate
from tabreg.read.rows.source import WHOLE, Frame, Piece, RowSource, StartAgain, Wanted
from tabreg.read.rows.spelling import in_files_order, name_key
from tabreg.read.unpack import Archive, require_modest_expansion, size_of, unpacked

# Each is opened at least twice, which takes some milliseconds.
_MOST_MEMBERS = 20_000


class ArchiveSource(RowSource):
    def _open(self) -> None:
        self._archive = self._stack.enter_context(Archive(self._file))
        self._member_options = self.reading.options.model_copy(update={"member": None})
        self._kept: dict[str, RowSource] = {}
        self._labels: dict[str, list[dict[str, str]]] = {}
        self._orders: dict[str, list[list[str]]] = {}
        self._categorical: set[str] = set()
        self._choose()
        self._digests: dict[tuple[bytes, tuple[str, ...]], str] = {}
        self._expanded = 0
        for name in self._members:
            with ExitStack() as stack, _naming(name):
                source = self._opened(name, stack, is_first_time=True)
            self._compare(name, source)
        if len(self._members) < len(self._archive.names) - len(self._companions) or self._is_set:
            message = f"Of the archive's files, these were read: {listed(self._members)}. `member` chooses."
            self.reading.notes.append(Notice(code="members_read", message=message))

    def _choose(self) -> None:
        names, member = self._archive.names, self.reading.options.member
        self._companions = [
            name
            for name in names
            if name.lower().endswith(CATALOG_SUFFIX)
            or (name.lower().endswith(CODEBOOK_SUFFIX) and is_codebook(self._archive.head(name, HEAD_BYTES)))
        ]
        self._members = sorted(
            chosen_members([name for name in names if name not in self._companions] or names, member)
        )
        if not self._members or (member and len(self._members) > 1 and not is_pattern(member)):
            raise member_needed(names)
        if len(self._members) > _MOST_MEMBERS:
            detail = f"The archive holds more than {_MOST_MEMBERS:,} files. Count them with `tabreg tabulate`."
            raise InputError("member_needed", detail)
        if member is None and (cause := unlike_parts(self._members)):
            raise member_needed(self._members, cause)
        self._require_room(sum(map(self._archive.size, self._members)))

    def _require_room(self, expanded: int) -> None:
        self.reading.limits.require("max_expanded_bytes", expanded, "The file expands to too many bytes")
        require_modest_expansion(expanded, self._archive.packed_size, self.reading.limits, "Send it uncompressed.")

    def _opened(self, name: str, stack: ExitStack, is_first_time: bool = False) -> RowSource:
        limits, notes = self.reading.limits, self.reading.notes if is_first_time else []
        member = stack.enter_context(self._archive.extracted(name))
        plain, found = stack.enter_context(unpacked(member, self._member_options, limits, notes))
        partition = partition_of(name)
        if is_first_time:
            self._expanded += size_of(plain)
            self._require_room(self._expanded)
            digest = hashlib.file_digest(cast(BufferedIOBase, plain), "sha256").digest()
            self._twin = self._digests.setdefault((digest, tuple(partition.values())), name)
            plain.seek(0)
        reading = replace(self.reading, format=found, options=self._member_options, partition=partition)
        source = stack.enter_context(open_rows(plain, described(reading, self._companion_of(name, found), plain)))
        if is_first_time:
            self._gather(source, is_copy=self._twin != name)
        return source

    def _companion_of(self, name: str, found: str) -> bytes | None:
        suffix = {"sas": CATALOG_SUFFIX, "text": CODEBOOK_SUFFIX}.get(found)
        fitting = [each for each in self._companions if suffix and each.lower().endswith(suffix)]
        fitting = [each for each in fitting if stem_of(each) == stem_of(name)] or fitting
        if len(fitting) > 1:
            raise InputError(
                "member_needed", f"The archive holds {listed(fitting)}, which may each describe it. Keep one."
            )
        for each in fitting:
            self.reading.limits.require("max_table_bytes", self._archive.size(each), f"{each!r} has too many bytes")
            return self._archive.head(each, self._archive.size(each))
        return None

    def _gather(self, source: RowSource, is_copy: bool) -> None:
        """What must be asked while a member is open."""
        keys = Counter(map(name_key, source.header))
        names = [name for name in self.reading.names or source.header if keys[name_key(name)] == 1]
        for name in names:
            if (labels := source.value_labels(name)) not in (known := self._labels.setdefault(name_key(name), [])):
                known.append(labels)
            if order := source.category_order(name):
                self._orders.setdefault(name_key(name), []).append(order)
            if source.is_categorical(name):
                self._categorical.add(name_key(name))
        if is_copy and names:
            with closing(source.frames(Wanted(names[:1]))) as frames:
                if any(frame.height for frame in frames):
                    raise InputError(
                        "duplicate_part", f"It is a copy of {self._twin!r}, so its rows would count twice."
                    )

    def _compare(self, name: str, source: RowSource) -> None:
        if name == self._members[0]:
            self.header, self.delimiter, self.sample = source.header, source.delimiter, source.sample
            self._column_sets = source.column_sets()
            return
        keys = set(map(name_key, source.header))
        if self.reading.options.member is None and keys != set(map(name_key, self.header)):
            raise member_needed(self._members, ", whose columns differ")
        if source.delimiter != self.delimiter:
            detail = f"{self._members[0]!r} and {name!r} are written in different ways. Send each as a part of its own."
            raise InputError("member_needed", detail)
        self.header = [title for title in self.header if name_key(title) in keys]

    def value_labels(self, name: str) -> dict[str, str]:
        tables = self._labels.get(name_key(name), [])
        labels = {code: label for table in tables for code, label in table.items()}
        if any(labels[code] != label for table in tables for code, label in table.items()):
            detail = f"The archive's files label the codes of {name!r} differently. Send each as a part of its own."
            raise InputError("member_needed", detail)
        return labels

    def category_order(self, name: str) -> list[str]:
        orders = self._orders.get(name_key(name), [])
        return in_files_order({label for order in orders for label in order}, orders) or []

    def is_categorical(self, name: str) -> bool:
        return name_key(name) in self._categorical

    def column_sets(self) -> list[list[str]]:
        return self._column_sets

    def frames(self, wanted: Wanted, piece: Piece = WHOLE) -> Generator[Frame]:
        locate(self.header, wanted.names)
        for name in self._members:
            with ExitStack() as stack, _naming(name):
                source = self._kept.get(name) or self._opened(name, stack)
                try:
                    with closing(source.frames(wanted)) as frames:
                        for frame in frames:
                            yield replace(frame, unit=f"{name[-100:]!r}, {frame.unit}") if self._is_set else frame
                except StartAgain:
                    # It has put a guess right, which opening it afresh would undo.
                    self._kept[name] = source
                    self._stack.enter_context(stack.pop_all())
                    raise

    @property
    def _is_set(self) -> bool:
        return len(self._members) > 1


@contextmanager
def _naming(member: str) -> Iterator[None]:
    try:
        yield
    except TabregError as refusal:
        raise type(refusal)(refusal.code, f"In {member[-100:]!r}: {refusal.detail}", **refusal.extra) from None
