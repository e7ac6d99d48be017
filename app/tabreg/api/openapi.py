"""The OpenAPI document. Routes read their own bodies, so their schemas are declared here."""

import json
from importlib.metadata import version
from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue, models_json_schema
from pydantic_core import core_schema

from tabreg.api.examples import add_examples
from tabreg.api.problems import PROBLEM_TYPE
from tabreg.documents.base import Document
from tabreg.documents.service import Problem

_REFERENCE = "#/components/schemas/{model}"
_BINARY = {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}
_PROBLEMS = {
    401: "The key is missing, unknown or revoked.",
    403: "The key has another role.",
    404: "There is no such thing that this key may see.",
    408: "The body stopped arriving.",
    409: "The state of things does not allow it.",
    413: "The body is past a limit.",
    422: "The input is wrong, or has no answer.",
    429: "The key is past its share; see Retry-After.",
    503: "The service cannot do this now. It is safe to try again.",
}
_DESCRIPTION = (
    "A custodian declares a dataset, uploads its rows, checks it and publishes a release of counts and means. "
    "An analyst fits models to a release, or to figures given inline. The examples work when they are sent in order. "
    "Answers may gain fields, which a client should pass over."
)
_TAGS = [
    {"name": "custodian", "description": "Declare, upload, check and publish."},
    {"name": "analyst", "description": "Read releases and fit models. Nothing is stored."},
    {"name": "admin", "description": "Keys and the audit log."},
    {"name": "service", "description": "Health and metrics. No key is needed."},
]

_models: set[type[Document]] = set()


def _schema(model: type[Document]) -> dict[str, Any]:
    _models.add(model)
    return {"$ref": _REFERENCE.format(model=model.__name__)}


def documented(
    *,
    takes: type[Document] | type[bytes] | None = None,
    gives: type[Document] | None = None,
    lists: type[Document] | None = None,
    statuses: dict[int, str] | None = None,
    csv: bool = False,
    html: bool = False,
    refusals: tuple[int, ...] = (),
    keyed: bool = True,
) -> dict[str, Any]:
    """A route decorator's arguments. `statuses` are the successes, and `refusals` add to those that any route has."""
    statuses = statuses or {200: "Done."}
    schema = _schema(gives) if gives else {"type": "array", "items": _schema(lists)} if lists else None
    texts = ["text/csv"] * csv + ["text/html"] * html
    content = {"application/json": {"schema": schema}} | {kind: {"schema": {"type": "string"}} for kind in texts}
    responses: dict[int, dict[str, Any]] = {
        status: {"description": text} | ({"content": content} if schema else {}) for status, text in statuses.items()
    }
    problem = {PROBLEM_TYPE: {"schema": _schema(Problem)}}
    for status in sorted({*refusals, *((401, 422, 429, 503) if keyed else ()), *((408, 413) if takes else ())}):
        responses[status] = {"description": _PROBLEMS[status], "content": problem}
    extra = {}
    if takes is not None:
        body = {"application/json": {"schema": _schema(takes)}} if issubclass(takes, Document) else _BINARY
        extra["requestBody"] = {"required": True, "content": body}
    return {"status_code": min(statuses), "responses": responses, "response_model": None, "openapi_extra": extra}


def openapi_document(app: FastAPI) -> dict[str, Any]:
    document = get_openapi(
        title="tabreg",
        version=version("tabreg"),
        summary="Exact regression from published aggregates, for data that may not be shared.",
        description=_DESCRIPTION,
        license_info={"name": "Apache-2.0", "identifier": "Apache-2.0"},
        tags=_TAGS,
        routes=app.routes,
    )
    models = sorted(_models, key=lambda model: model.__name__)
    _, schemas = models_json_schema(
        [(model, "validation") for model in models], ref_template=_REFERENCE, schema_generator=_Schemas
    )
    document.setdefault("components", {})["schemas"] = schemas["$defs"]
    for operation in (operation for methods in document["paths"].values() for operation in methods.values()):
        operation["summary"] = operation["summary"].capitalize()
        add_examples(operation)
    return document


class _Schemas(GenerateJsonSchema):
    """Schemas from which generators make pleasant clients."""

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def model_schema(self, schema: core_schema.ModelSchema) -> JsonSchemaValue:
        """Defaults go into words, as one generator would require their fields and another would send them.

        To send a default is not to leave it out: a policy's unset fields are the operator's.
        """
        model = super().model_schema(schema)
        for name, field in model["properties"].items():
            default = field.pop("default", None)
            if name == "mode" and "const" in field:
                # It tells the kinds of protection apart, so JSON must always give it.
                model["required"] = sorted({name, *model.get("required", [])})
            elif default not in (None, [], {}):
                field["description"] = f"{field.get('description', '')} Default: `{json.dumps(default)}`.".strip()
        return model
