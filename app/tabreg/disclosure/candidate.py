"""A release that has been asked for. The rules, the content and the footprint all read this one object."""

from dataclasses import dataclass
from functools import cached_property

from tabreg.documents.release import Protection
from tabreg.tabulate.summary import Summary, View


@dataclass(frozen=True)
class Candidate:
    summary: Summary  # the whole dataset
    view: View
    protection: Protection

    @cached_property
    def shown(self) -> Summary:
        """The view's variables and merged levels, before any protection."""
        return self.summary.narrowed(self.view)
