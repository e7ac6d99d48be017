"""Environment variables that look like settings and are none. A stricter policy must never be ignored in silence."""

import re
from collections.abc import Iterable, Mapping
from difflib import SequenceMatcher

PREFIX = "TABREG_"
# Read by the client, and often set in the shell that starts a server.
_CLIENTS = {"TABREG_URL", "TABREG_KEY"}
# What Kubernetes sets for a service called tabreg, tabreg-database and so on.
_SERVICE_LINK = re.compile(r".*_(SERVICE_HOST|SERVICE_PORT(_\w+)?|PORT(_\d+_\w+)?)")
# A variable that starts so can only have been meant for a setting.
_FAMILIES = ("TABREGPOLICY", "TABREGMAX")
# Many settings have these words, or people add them, as in TABREG_DATABASE_URL_FILE.
_FILLERS = {"TABREG", "POLICY", "MAX", "LIMITS", "URL", "FILE"}
# One wrong letter, or two swapped, is one deletion and one insertion.
_MOST_EDITS = 2


def unknown_variables(environment: Mapping[str, str], settings: Iterable[str]) -> dict[str, str | None]:
    """Each variable that no one reads, with the setting that it nearly is, if there is one."""
    names = list(settings)
    found = {}
    for name, value in sorted(environment.items()):
        if value and name.upper() not in {*names, *_CLIENTS}:
            meant = None if _SERVICE_LINK.fullmatch(name.upper()) else _meant(name.upper(), names)
            if meant or name.upper().startswith(PREFIX):
                found[name] = meant
    return found


def _meant(name: str, settings: list[str]) -> str | None:
    closest = min(settings, key=lambda setting: _edits(name, setting))
    if _edits(name, closest) <= _MOST_EDITS:
        return closest
    if not name.startswith(PREFIX):
        return None
    # As in TABREG_DISCLOSURE_THRESHOLD.
    for setting in settings:
        if setting.startswith(f"{PREFIX}POLICY__") and _gist(setting) in _gist(name):
            return setting
    # As in TABREG_THRESHOLD or TABREG_DB_URL.
    closest = min(settings, key=lambda setting: _edits(_gist(name), _gist(setting)))
    if _gist(name) and _edits(_gist(name), _gist(closest)) <= min(_MOST_EDITS, len(_gist(closest)) // 4):
        return closest
    family = next((start for start in _FAMILIES if _letters(name).startswith(start)), None)
    members = [setting for setting in settings if family and _letters(setting).startswith(family) and _gist(setting)]
    return min(members, key=lambda setting: _edits(name, setting), default=None)


def _letters(name: str) -> str:
    return re.sub("[^A-Z0-9]", "", name)


def _gist(name: str) -> str:
    words = ["DATABASE" if word == "DB" else word for word in re.findall("[A-Z0-9]+", name)]
    return "".join(word for word in words if word not in _FILLERS)


def _edits(name: str, setting: str) -> int:
    """The letters to delete and insert to turn one into the other."""
    one, other = map(_letters, (name, setting))
    shared = sum(block.size for block in SequenceMatcher(None, one, other).get_matching_blocks())
    return len(one) + len(other) - 2 * shared
