"""What the service says of its own records: keys, datasets, parts, the audit log and problems."""

from datetime import datetime
from typing import Annotated, Literal, TypeVar

from pydantic import ConfigDict, Field

from tabreg.documents.base import Document, Id, Owner, QueryDocument
from tabreg.documents.dataset import Budget, DatasetSpec
from tabreg.documents.published import FoundDimension, TableChoice, TablePreview
from tabreg.documents.reading import PartReport
from tabreg.documents.release import Finding, Merges, ReleaseInfo, WayOut

Role = Literal["custodian", "analyst", "admin"]
PartName = Annotated[str, Field(pattern=r"^[^\x00-\x1f\x7f/]+$", max_length=200)]
Item = TypeVar("Item")


class KeyRequest(Document):
    role: Role
    owner: Owner = Field(description="Keys with one owner share its datasets, and the releases limited to it.")


class Key(KeyRequest):
    id: str
    created_at: datetime
    revoked_at: datetime | None = None


class NewKey(Key):
    key: str = Field(description="Shown this once. Only its hash is stored.")


class Part(PartReport):
    name: str
    sha256: str = Field(description="Of the uploaded bytes.")
    size: int = Field(description="In bytes.")
    options: dict[str, object] = Field(description="The reading options that were given.")
    uploaded_at: datetime


class Dataset(DatasetSpec):
    created_at: datetime
    published: bool = Field(description="True from the first release on, after which the parts cannot change.")
    budget_spent: Budget | None = Field(None, description="The privacy loss of its private releases together.")


class PopulationRequest(Document):
    population: Id


class OwnRelease(ReleaseInfo):
    """A release as its owner sees it."""

    dataset: str
    population: str | None = None
    merges: Merges = {}
    analysts: list[str] | None = None
    withdrawn_at: datetime | None = None


class Paging(QueryDocument):
    """A list is whole unless it is given a `limit`. A page with fewer items than that is the last."""

    model_config = ConfigDict(extra="ignore")

    offset: int = Field(0, ge=0, le=2**31 - 1, description="Skip this many items.")
    limit: int | None = Field(None, ge=1, le=2**31 - 1, description="Give at most this many. Default: all.")

    def of(self, items: list[Item]) -> list[Item]:
        return items[self.offset :][: self.limit]


class AuditQuery(QueryDocument):
    after: int = Field(0, ge=0, le=2**31 - 1, description="Give the events with a larger id.")
    limit: int = Field(1000, ge=1, le=10_000)


class AuditEvent(Document):
    id: int
    at: datetime
    owner: str
    key_id: str | None = Field(description="The key that acted; null for the command line.")
    action: str
    subject: str
    details: dict[str, object]


class Health(Document):
    status: Literal["ok"] = "ok"


class Problem(Document):
    """A refusal, as RFC 9457 has it."""

    model_config = ConfigDict(extra="allow")

    title: str
    status: int
    code: str = Field(description="Stable, for programs.")
    detail: str = Field(description="The cause and the way out, for people.")
    request_id: str | None = None
    limit: str | None = Field(None, description="With `limit_exceeded`: the limit's name.")
    same_request: bool | None = Field(None, description="With `dataset_exists` or `release_exists`: this was a retry.")
    findings: list[Finding] | None = Field(None, description="With `disclosure_risk`.")
    suggested_merges: Merges | None = Field(None, description="With `disclosure_risk`.")
    ways_out: list[WayOut] | None = Field(None, description="With `disclosure_risk`.")
    choices: list[TableChoice] | None = Field(None, description="For a published table: the answers that settle it.")
    dimensions: list[FoundDimension] | None = Field(None, description="For a published table: what was found in it.")
    preview: TablePreview | None = Field(None, description="For a published table, if `preview` was asked for.")
