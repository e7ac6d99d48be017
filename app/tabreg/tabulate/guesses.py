"""The guesses about a file by which one row can change what another is read as.

The decimal mark is taken from the first value that proves it, and a code page from the words of the whole file. Every
other guess gives a row one reading or refuses the file. The delimiter, the header row and the sheet are those that hold
the spec's column names, an archive's member goes by its name, and an expression is typed from its own text.
"""

from collections.abc import Iterable
from typing import Literal, get_args

from tabreg.documents.base import Notice

GuessedOption = Literal["decimal", "encoding"]


def guessed_options(notes: Iterable[Notice]) -> list[GuessedOption]:
    codes = {note.code for note in notes}
    return [option for option in get_args(GuessedOption) if f"{option}_guessed" in codes]


def guess_note(option: GuessedOption) -> Notice:
    return Notice(code=f"{option}_guessed", message=f"The summary was made with `{option}` guessed from the rows.")
