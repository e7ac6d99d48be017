"""What is remembered of a release, for ever, so that later ones can be checked against it."""

from typing import Literal

from tabreg.documents.base import Document
from tabreg.documents.release import Protection


class Footprint(Document):
    format_version: Literal[1] = 1
    protection: Protection
