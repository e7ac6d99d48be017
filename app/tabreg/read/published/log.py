"""What was decided while a table was read."""

from dataclasses import dataclass, field

from tabreg.documents.base import Notice


@dataclass
class ReadingLog:
    """A caveat bears on the fit, so it travels with the data as well as in the notes."""

    notes: list[Notice] = field(default_factory=list)
    caveats: list[Notice] = field(default_factory=list)
    counts: set[int] = field(default_factory=set)
    """The origins of the cells that were counted."""
    totals: set[int] = field(default_factory=set)
    """The origins of the cells that were taken for totals."""
    brackets: set[str] = field(default_factory=set)
    """The labels of the outcome's brackets or categories."""

    def note(self, code: str, message: str, is_caveat: bool = False) -> None:
        notice = Notice(code=code, message=message)
        for notices in (self.notes, self.caveats) if is_caveat else (self.notes,):
            if notice not in notices:
                notices.append(notice)

    def caveat(self, code: str, message: str) -> None:
        self.note(code, message, is_caveat=True)

    def include(self, other: "ReadingLog") -> None:
        for notice in other.notes:
            self.note(notice.code, notice.message, notice in other.caveats)
