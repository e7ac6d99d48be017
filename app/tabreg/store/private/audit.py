"""The append-only record of what was done. An event commits with the change that it describes."""

import json

from sqlalchemy import Connection, insert, select

from tabreg.documents.service import AuditEvent, AuditQuery, Key
from tabreg.store.private.tables import audit_events
from tabreg.store.schema import now


def record(
    connection: Connection, actor: Key | None, action: str, subject: str, *, owner: str = "", **details: object
) -> None:
    """The event is `owner`'s to read, or else the actor's owner's."""
    connection.execute(
        insert(audit_events).values(
            at=now(),
            owner=owner or (actor.owner if actor else ""),
            key_id=actor.id if actor else None,
            action=action,
            subject=subject,
            details=json.dumps(details),
        )
    )


def list_events(connection: Connection, query: AuditQuery, owner: str | None) -> list[AuditEvent]:
    """With no owner, everyone's."""
    events = select(audit_events).where(audit_events.c.id > query.after).order_by(audit_events.c.id).limit(query.limit)
    if owner is not None:
        events = events.where(audit_events.c.owner == owner)
    rows = connection.execute(events).mappings()
    return [AuditEvent.model_validate({**row, "details": json.loads(row["details"])}) for row in rows]
