"""What was decided while a table was read."""

from dataclasses import dataclass, field

from tabreg.documents.base import Notice


@dataclass
class ReadingLog:
    """A caveat bears on the fit, so it travels with the data as well as in the notes."""

    notes: list[Notice] = field(default_factory=list)
    caveats: list[Notice] = field(default_factory=list)

    def note(self, notice: Notice) -> None:
        if notice not in self.notes:
            self.notes.append(notice)

    def caveat(self, notice: Notice) -> None:
        self.note(notice)
        if notice not in self.caveats:
            self.caveats.append(notice)

    def include(self, other: "ReadingLog") -> None:
        for notice in other.notes:
            (self.caveat if notice in other.caveats else self.note)(notice)
