"""What an owner has published before, and what that fixes for a new release."""

import secrets
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from tabreg.disclosure.differencing.between import may_share_people
from tabreg.disclosure.differencing.footprint import Footprint
from tabreg.disclosure.protection.private.budget import shares_budget
from tabreg.disclosure.protection.rounding import Rounder
from tabreg.documents.base import listed
from tabreg.documents.dataset import Budget, DatasetSpec
from tabreg.documents.errors import StateError
from tabreg.documents.release import Finding, PrivateProtection, Protection, RoundedProtection


@dataclass(frozen=True)
class History:
    """Releases are oldest first. Withdrawn ones count, and so do those of deleted datasets."""

    own: Sequence[Footprint] = ()
    others: Sequence[Footprint] = ()
    # It keys the rounding and the footprints, and is the same for all of an owner's releases.
    secret: bytes = field(default_factory=secrets.token_bytes, repr=False)
    # Those that the population's other datasets declare, and that its earlier private releases were made under.
    budgets: Sequence[Budget] = ()

    def rounder(self, protection: RoundedProtection) -> Rounder:
        is_old = any(old.format_version == 1 for old in self.own)
        return Rounder(self.secret, [self._first_base(protection), protection.base], as_version_1=is_old)

    def _first_base(self, protection: RoundedProtection) -> int:
        bases = (old.protection.base for old in self.own if isinstance(old.protection, RoundedProtection))
        return next(bases, protection.base)

    def charged(self, spec: DatasetSpec) -> list[PrivateProtection]:
        """The releases that the dataset's budget has paid for."""
        others = [old for old in self.others if shares_budget(spec, old.dataset, old.population)]
        return [old.protection for old in (*self.own, *others) if isinstance(old.protection, PrivateProtection)]

    def require_same_protection(self, protection: Protection) -> None:
        if self.own and (mode := self.own[0].protection.mode) != protection.mode:
            raise StateError(
                "mode_fixed",
                f"The dataset's first release was {mode}, which fixes its mode: another mode beside it would undo the "
                f"protection. Publish with the mode {mode!r}.",
            )
        if isinstance(protection, RoundedProtection) and protection.base % (base := self._first_base(protection)):
            raise StateError(
                "mode_fixed",
                f"The dataset's first release was rounded to {base}, and a second base would narrow the counts down. "
                f"Use {base} or a multiple of it.",
            )

    def mixed_modes(self, spec: DatasetSpec, protection: Protection) -> Iterator[Finding]:
        """A warning that depends on names alone, as anything said of a private release must."""
        is_private = protection.mode == "private"
        covering = [old for old in self.others if may_share_people(old.population, spec.population)]
        if names := [old.release for old in covering if (old.protection.mode == "private") != is_private]:
            private, other = ("This release", listed(names)) if is_private else (listed(names), "this release")
            message = (
                f"{private} and {other} may be of the same people. The guarantee of a private release covers that "
                "release alone, and nothing that an exact or rounded one shows. If the people differ, name each "
                "one's `population`."
            )
            yield Finding(rule="exact_release", blocking=False, message=message, releases=names)
