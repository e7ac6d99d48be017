"""Reads a published table's file into what a fit takes, or refuses it with the choices that would settle it."""

from typing import Any, BinaryIO

import numpy as np
from pydantic import ValidationError

from tabreg.documents.base import listed
from tabreg.documents.errors import InputError, TabregError, invalid_document
from tabreg.documents.limits import DEFAULT_LIMITS, Limits
from tabreg.documents.published import FoundDimension, TableChoice, TableOptions, TablePreview, TableReading
from tabreg.documents.reading import FileOptions
from tabreg.documents.tables import Tables
from tabreg.documents.tabulation import Tabulation
from tabreg.read.published import vocabulary as words
from tabreg.read.published.attempt import Attempt
from tabreg.read.published.contents import Contents, open_contents
from tabreg.read.published.cube import Cube
from tabreg.read.published.levels import in_totals, level_sums
from tabreg.read.published.log import ReadingLog
from tabreg.read.published.preview import preview_of
from tabreg.read.published.questions import MOST_CHOICES, offers_of
from tabreg.read.tidy.layout import METADATA
from tabreg.read.tidy.reading import read_tidy

# Tentative offers are tried until this many figures have been read again, which takes a second or two.
_FIGURES_TRIED = 150_000
_FIGURES_A_TRY = 2000
_LEVELS_SHOWN = 50
_DEFAULTS = TableOptions()


def read_table(file: BinaryIO, options: TableOptions = _DEFAULTS, limits: Limits = DEFAULT_LIMITS) -> TableReading:
    """`file` is seekable, and its format is told from its content."""
    log = ReadingLog()
    attempt = None
    # Absurd figures overflow on their way to being refused.
    with np.errstate(all="ignore"):
        try:
            contents = open_contents(file, options, limits, log)
            result = _release_in(contents)
            if result is None:
                attempt = Attempt(contents, options)
                result = attempt.run()
        except ValidationError as error:
            raise invalid_document(error, "malformed_table") from None
        except InputError as fault:
            raise InputError(fault.code, fault.detail, **_found(fault, options, attempt)).with_choices_noted() from None
    if attempt:
        log.include(attempt.log)
    content: dict[str, Any] = {"tables" if isinstance(result, Tables) else "tabulation": result}
    return TableReading(**content, notes=log.notes, preview=_preview(attempt))


def _release_in(contents: Contents) -> Tabulation | Tables | None:
    """A release's CSV is read exactly as it was published."""
    if contents.text and METADATA not in contents.text:
        return None
    release = next(filter(None, (read_tidy(grid, contents.limits) for grid in contents.grids.values())), None)
    if release is None:
        return None
    options = contents.options
    if given := options.model_dump(exclude_defaults=True, exclude={"outcome", "preview", *FileOptions.model_fields}):
        raise InputError("invalid_options", f"The file is a release's CSV, so `{min(given)}` does not apply to it.")
    if isinstance(release, Tabulation):
        names = [release.outcome] if release.outcome else []
    else:
        names = [release.outcome.name] if release.outcome else [each.name for each in release.factors if each.lower]
    if options.outcome and names and words.fold(options.outcome) not in map(words.fold, names):
        raise InputError("unknown_dimension", f"The release's outcome is {listed(names)}, not {options.outcome!r}.")
    return release


def _found(fault: InputError, options: TableOptions, attempt: Attempt | None) -> dict[str, Any]:
    """The further members of a refusal."""
    members = dict(fault.extra)
    if choices := _choices(fault, options, attempt):
        members["choices"] = [choice.model_dump() for choice in choices]
    if attempt and attempt.shown and attempt.shown.whole:
        members["dimensions"] = [each.model_dump() for each in _dimensions(attempt.shown.whole)]
    if preview := _preview(attempt):
        members["preview"] = preview.model_dump(exclude_none=True)
    return members


def _choices(fault: InputError, options: TableOptions, attempt: Attempt | None) -> list[TableChoice]:
    choices: list[TableChoice] = []
    seen = []
    budget = _FIGURES_TRIED
    for offer in offers_of(fault):
        changed = offer.applied_to(options)
        if changed is None or changed in seen or len(choices) == MOST_CHOICES or (offer.is_tentative and budget < 0):
            continue
        seen.append(changed)
        if offer.is_tentative and attempt:
            retry = Attempt(attempt.contents, changed)
            helps = _helps(retry, fault)
            budget -= _FIGURES_A_TRY + retry.figures_read
            if not helps:
                continue
        choices.append(TableChoice(label=offer.label, options=changed.model_dump(exclude_defaults=True)))
    return choices


def _helps(retry: Attempt, fault: InputError) -> bool:
    """Whether it reads the table, or leads on to another question that has answers."""
    try:
        retry.run()
    except InputError as further:
        is_new = further.code not in (fault.code, "unknown_dimension")
        return is_new and any(not offer.is_tentative for offer in offers_of(further))
    except (TabregError, ValidationError):
        return False
    return True


def _dimensions(cube: Cube) -> list[FoundDimension]:
    return [
        FoundDimension(
            name=each.name,
            size=len(each.levels),
            levels=each.levels[:_LEVELS_SHOWN],
            figures=np.nan_to_num(level_sums(cube, axis)[:_LEVELS_SHOWN]).tolist(),
        )
        for axis, each in enumerate(cube.dimensions)
    ]


def _preview(attempt: Attempt | None) -> TablePreview | None:
    if attempt is None or attempt.shown is None or not attempt.options.preview:
        return None
    table = attempt.shown
    if table.whole and not table.log.counts:
        # It was refused before its totals were settled, so their labels are all that there is to show.
        table.log.totals.update(table.whole.origins[in_totals(table.whole, table.whole.axes)].tolist())
    return preview_of(table.source.show(), table.log)
