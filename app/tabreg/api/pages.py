"""The web page and the API's viewer. Every file comes from an installed package, so both work with no internet."""

from pathlib import Path

import fastapi_offline
from fastapi import APIRouter, Response
from fastapi.responses import FileResponse, HTMLResponse

from tabreg.api.access import AnyCaller, Service
from tabreg.documents.errors import NotFoundError
from tabreg.documents.service import Key

_WEB = Path(__file__).parents[1] / "web"
# Not left to `mimetypes`, which on some machines calls a script plain text.
_MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
# With no trusted type allowed, the browser itself refuses to turn a string into markup.
_PAGE_POLICY = f"{_POLICY}; img-src 'self'; require-trusted-types-for 'script'; trusted-types 'none'"
_DOCS_POLICY = f"{_POLICY}; img-src 'self' data:"


def _assets() -> dict[str, Path]:
    found = {path.relative_to(_WEB).as_posix(): path for path in _WEB.rglob("*") if path.suffix in _MEDIA_TYPES}
    swagger = Path(fastapi_offline.__file__).parent / "static"
    return found | {f"docs/{name}": swagger / name for name in ("swagger-ui-bundle.js", "swagger-ui.css")}


_ASSETS = _assets()

router = APIRouter(include_in_schema=False)


@router.api_route("/", methods=["GET", "HEAD"])
def page(service: Service) -> Response:
    """The page is told which halves are mounted, so that it offers only those."""
    html = (_WEB / "index.html").read_text("utf-8").replace('data-role="all"', f'data-role="{service.settings.role}"')
    return HTMLResponse(html, headers={"Content-Security-Policy": _PAGE_POLICY})


@router.get("/v1/key")
async def own_key(caller: AnyCaller) -> Key:
    """The page offers only the tasks that the key's role allows."""
    return caller


@router.api_route("/docs", methods=["GET", "HEAD"])
def docs() -> Response:
    return HTMLResponse((_WEB / "docs" / "index.html").read_bytes(), headers={"Content-Security-Policy": _DOCS_POLICY})


@router.api_route("/web/{name:path}", methods=["GET", "HEAD"])
def asset(name: str) -> Response:
    if name not in _ASSETS:
        raise NotFoundError("not_found", "The web page has no such file.")
    return FileResponse(_ASSETS[name], media_type=_MEDIA_TYPES[_ASSETS[name].suffix])
