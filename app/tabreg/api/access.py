"""What routes depend on: the running service, and a caller whose key has been checked.

No route declares its body to FastAPI, which would read it before the key is checked. See `openapi.documented`.
"""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from starlette.concurrency import run_in_threadpool

from tabreg.api.processes.jobs import Jobs
from tabreg.api.settings import Settings
from tabreg.api.throttle import Throttle
from tabreg.documents.errors import ForbiddenError, UnauthorizedError
from tabreg.documents.service import Key, Role
from tabreg.store.database import Database
from tabreg.store.public.keys import find_key


@dataclass(frozen=True)
class Runtime:
    settings: Settings
    database: Database
    jobs: Jobs
    throttle: Throttle


async def _runtime(request: Request) -> Runtime:
    runtime: Runtime = request.app.state.runtime
    return runtime


Service = Annotated[Runtime, Depends(_runtime)]

_bearer = HTTPBearer(scheme_name="key", description="A key from `tabreg keys create`.", auto_error=False)
_Credentials = Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)]


def _look_up(database: Database, secret: str) -> Key | None:
    with database.reading() as connection:
        return find_key(connection, secret)


def _caller_with(role: Role | None) -> Callable[..., Awaitable[Key]]:
    async def caller(request: Request, service: Service, credentials: _Credentials) -> Key:
        if credentials is None:
            raise UnauthorizedError("unauthorized", "Send your key in the header `Authorization: Bearer KEY`.")
        key = await run_in_threadpool(_look_up, service.database, credentials.credentials)
        if key is None:
            raise UnauthorizedError("unauthorized", "This key is unknown or has been revoked.")
        request.state.key_id = key.id
        service.throttle.admit(key.id)
        if role is not None and key.role != role:
            raise ForbiddenError("forbidden", f"This route needs a key with the role {role}, not {key.role}.")
        return key

    return caller


AnyCaller = Annotated[Key, Depends(_caller_with(None))]
Custodian = Annotated[Key, Depends(_caller_with("custodian"))]
Admin = Annotated[Key, Depends(_caller_with("admin"))]
