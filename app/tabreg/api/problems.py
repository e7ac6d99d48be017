"""Every refusal as an RFC 9457 problem document."""

import json
from http import HTTPStatus

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from tabreg.documents.errors import NotFoundError, TabregError, invalid_fields

PROBLEM_TYPE = "application/problem+json"


class _MethodError(TabregError):
    status = 405


def problem_response(request: Request, error: TabregError) -> Response:
    request.state.problem = error
    members = {"type": "about:blank", "title": HTTPStatus(error.status).phrase, "status": error.status}
    members |= {"code": error.code, "detail": error.detail, "request_id": request.state.request_id, **error.extra}
    headers = {}
    if error.status == HTTPStatus.UNAUTHORIZED:
        headers["WWW-Authenticate"] = "Bearer"
    if error.status in (HTTPStatus.TOO_MANY_REQUESTS, HTTPStatus.SERVICE_UNAVAILABLE):
        headers["Retry-After"] = str(error.extra.get("retry_after", 1))
    return Response(json.dumps(members), error.status, headers, PROBLEM_TYPE)


def answer_with_problems(app: FastAPI) -> None:
    @app.exception_handler(TabregError)
    async def refused(request: Request, error: TabregError) -> Response:
        return problem_response(request, error)

    @app.exception_handler(RequestValidationError)
    async def invalid(request: Request, error: RequestValidationError) -> Response:
        faults = [(tuple(fault["loc"]), fault["msg"]) for fault in error.errors()]
        return problem_response(request, invalid_fields(faults, len(faults), "invalid_request"))

    @app.exception_handler(HTTPException)
    async def unrouted(request: Request, error: HTTPException) -> Response:
        if error.status_code != HTTPStatus.METHOD_NOT_ALLOWED:
            return problem_response(request, NotFoundError("not_found", "There is no such route here. See /docs."))
        detail = f"This route does not take {request.method}. See /docs."
        response = problem_response(request, _MethodError("method_not_allowed", detail))
        response.headers.update(error.headers or {})
        return response
