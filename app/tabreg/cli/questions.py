"""A published table's questions: asked on a terminal, and elsewhere printed as flags to paste."""

import os
import shlex
import subprocess
import sys
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from tabreg.cli.output import say
from tabreg.documents.errors import TabregError

Result = TypeVar("Result")


def answered(read: Callable[[dict[str, Any]], Result], options: dict[str, Any]) -> Result:
    """Calls `read` with the options, and again with each answer, until it has no more questions."""
    is_answered = False
    while True:
        try:
            result = read(options)
        except TabregError as error:
            if not (error.choices and sys.stdin.isatty() and sys.stderr.isatty()):
                raise
            options = _asked(error)
            is_answered = True
        else:
            if is_answered:
                say(f"To read it so again, give: {as_flags(options)}")
            return result


def _asked(error: TabregError) -> dict[str, Any]:
    say(error.detail)
    choices = {str(number): choice for number, choice in enumerate(error.choices, 1)}
    for number, choice in choices.items():
        say(f"{number:>3}. {choice['label']}")
    while True:
        # Standard output may be going to a file, so the prompt does not go there as input's would.
        print(f"Which one? (1 to {len(choices)}, or Enter to stop) ", end="", file=sys.stderr, flush=True)
        if not (answer := sys.stdin.readline().strip()):
            raise error
        if answer in choices:
            return dict(choices[answer]["options"])


def say_choices(error: TabregError) -> None:
    if error.choices:
        say("Choose one, and give its flags in place of any that say how to read the table:")
    for choice in error.choices:
        say(f"  {choice['label']}")
        say(f"      {as_flags(choice['options'])}")


def as_flags(options: Mapping[str, Any]) -> str:
    words = []
    for name, given in options.items():
        flag = name.replace("_", "-")
        if isinstance(given, bool):
            words.append(f"--{flag}" if given else f"--no-{flag}")
            continue
        for value in given if isinstance(given, list) else [given]:
            words += [f"--{flag}", str(value)]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
