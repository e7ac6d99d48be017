"""What a job is given and what it gives back, in whichever process it runs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import BinaryIO

from tabreg.api.json_body import parse_json
from tabreg.api.settings import Settings
from tabreg.documents.base import AnyDocument, Document
from tabreg.documents.service import Key
from tabreg.store.database import Database


@dataclass(frozen=True)
class Call:
    settings: Settings
    database: Database
    caller: Key
    body: BinaryIO

    def parse(self, model: type[AnyDocument]) -> AnyDocument:
        return parse_json(self.body.read(), model, self.settings)


@dataclass(frozen=True)
class Answer:
    content: bytes
    status: int = 200
    media_type: str = "application/json"


def json_answer(document: Document, status: int = 200) -> Answer:
    return Answer(document.model_dump_json().encode(), status)


def csv_answer(text: str) -> Answer:
    return Answer(text.encode(), media_type="text/csv")


# A module-level function, or a partial of one, so that it can be sent to another process.
Job = Callable[[Call], Answer]
