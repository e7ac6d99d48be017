"""What programs may rely on, one fact a line. To record a release:

    python tests/surface/record.py > tests/surface/VERSION.txt

A line that starts with "requires" is something that a caller must give. Every other line is something on offer.
"""

import inspect
import tomllib
from pathlib import Path

from pydantic import BaseModel
from typer.main import get_command

import tabreg
from tabreg.api.app import create_app
from tabreg.api.settings import Settings
from tabreg.cli.main import application
from tabreg.documents import errors
from tabreg.examples import census_1971

REQUIRES = "requires "
# A function's `**options` are the fields of this schema, or the query of this path.
OPTIONS = {
    "fit_linear": "LinearRequest",
    "fit_grouped": "GroupedRequest",
    "fit_tobit": "TobitRequest",
    "fit_ordinal": "OrdinalRequest",
    "moment_matrix": "MomentMatrixRequest",
    "compare": "LinearRequest",
    "check": "CheckRequest",
    "preview": "PreviewRequest",
    "publish": "ReleaseRequest",
    "draft": "/v1/custodian/drafts",
    "upload": "/v1/custodian/drafts",
    "read_table": "/v1/analyst/tabulations",
}
# The argument `data` stands for these fields.
SOURCES = {"release", "tables", "tabulation"}


def surface():
    api = create_app(Settings(role="all")).openapi()
    return {
        *routes(api),
        *fields(api),
        *commands(get_command(application()), "tabreg"),
        *settings(),
        *library(api),
        *extras(),
    }


def kinds(schema):
    """The types and listed values that a JSON schema allows."""
    for branch in schema.get("anyOf", schema.get("oneOf", [schema])):
        members = branch.get("items", branch.get("additionalProperties"))
        if "$ref" in branch:
            yield branch["$ref"].rpartition("/")[2]
        elif "enum" in branch or "const" in branch:
            yield from map(repr, branch.get("enum", [branch.get("const")]))
        elif isinstance(members, dict):
            yield from (f"{branch['type']} of {kind}" for kind in kinds(members))
        elif "anyOf" in branch or "oneOf" in branch:
            yield from kinds(branch)
        else:
            yield branch.get("type", "anything")


def routes(api):
    for path, methods in api["paths"].items():
        for method, operation in methods.items():
            route = f"route {method.upper()} {path}"
            yield route
            yield f"{route} is called {operation['operationId']}"
            for parameter in operation.get("parameters", []):
                yield from (f"{route} ?{parameter['name']}: {kind}" for kind in kinds(parameter["schema"]))
                if parameter.get("required"):
                    yield f"{REQUIRES}{route} <- {parameter['name']}"
            bodies = {f"gives {status}": body for status, body in operation["responses"].items() if status < "300"}
            for verb, body in (bodies | {"takes": operation.get("requestBody", {})}).items():
                for media_type, content in body.get("content", {}).items():
                    yield from (f"{route} {verb} {media_type}: {kind}" for kind in kinds(content["schema"]))


def fields(api):
    schemas = api["components"]["schemas"]
    bodies = [operation.get("requestBody") for methods in api["paths"].values() for operation in methods.values()]
    sent = schemas_within(bodies, schemas)
    for name, schema in schemas.items():
        yield f"schema {name}"
        for field, member in schema.get("properties", {}).items():
            yield from (f"schema {name}.{field}: {kind}" for kind in kinds(member))
        if name in sent:
            yield from (f"{REQUIRES}schema {name} <- {field}" for field in schema.get("required", []))


def schemas_within(value, schemas):
    """The names of the schemas that `value` refers to, at any depth."""
    found, waiting = set(), [value]
    while waiting:
        text = str(waiting.pop())
        new = {name for name in schemas.keys() - found if f"/schemas/{name}'" in text}
        found |= new
        waiting += [schemas[name] for name in new]
    return found


def commands(command, line):
    yield f"command {line}"
    positions = [each for each in command.params if each.param_type_name == "argument"]
    for parameter in command.params:
        names = [f"argument {positions.index(parameter) + 1}"] if parameter in positions else parameter.opts
        for name in [*names, *parameter.secondary_opts]:
            yield f"command {line} {name}"
            yield from (f"command {line} {name} {choice}" for choice in getattr(parameter.type, "choices", []))
        if parameter.required:
            yield f"{REQUIRES}command {line} <- {names[0]}"
    for name, child in getattr(command, "commands", {}).items():
        yield from commands(child, f"{line} {name}")


def settings():
    for name, field in Settings.model_fields.items():
        inner = [f"{name}__{each}" for each in getattr(field.annotation, "model_fields", [])]
        yield from (f"setting TABREG_{each.upper()}" for each in [name, *inner])


def library(api):
    for name in tabreg.__all__:
        yield from described(getattr(tabreg, name), f"tabreg.{name}", api)
    # The manual names these two modules too.
    for name, value in inspect.getmembers(errors, inspect.isclass):
        if issubclass(value, errors.TabregError):
            yield from described(value, f"{errors.__name__}.{name}", api)
    yield from (f"python {census_1971.__name__}.{name}" for name in vars(census_1971) if name.isupper())
    table = {"covariates": {"x": ["a", "b"]}, "count": [3, 3], "mean": [2, 5], "variance": [1, 4]}
    yield from described(type(tabreg.fit_linear(table)), "(a fit)", api)
    yield from described(type(tabreg.compare(table, table)), "(a comparison)", api)


def described(value, name, api):
    yield f"python {name}"
    if inspect.isfunction(value):
        yield from arguments(value, f"python {name}", api)
    elif inspect.isclass(value):
        if issubclass(value, BaseModel):
            yield from (f"python {name}.{field}" for field in value.model_fields)
        if issubclass(value, tabreg.TabregError):
            yield f"python {name} has status {value.status}"
        for member, method in inspect.getmembers(value, inspect.isfunction):
            is_public = not member.startswith("_") or member in ("__init__", "__enter__")
            if is_public and method.__module__.startswith("tabreg"):
                yield from described(method, f"{name}.{member}", api)


def arguments(function, line, api):
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    for position, parameter in enumerate(parameters, 1):
        if parameter.kind is parameter.VAR_KEYWORD:
            yield from (f"{line}({option}=)" for option in options_of(function, api) - SOURCES)
        elif parameter.kind is not parameter.VAR_POSITIONAL:
            if parameter.kind is not parameter.POSITIONAL_ONLY:
                yield f"{line}({parameter.name}=)"
            if parameter.kind is not parameter.KEYWORD_ONLY:
                yield f"{line}({position}: {parameter.name})"
            if parameter.default is parameter.empty:
                yield f"{REQUIRES}{line} <- {parameter.name}"


def options_of(function, api):
    source = OPTIONS.get(function.__name__)
    if source in api["paths"]:
        return {each["name"] for each in api["paths"][source]["post"]["parameters"]}
    return set(api["components"]["schemas"][source]["properties"]) if source else set()


def extras():
    project = tomllib.loads((Path(tabreg.__file__).parents[2] / "pyproject.toml").read_text("utf-8"))["project"]
    return [f"extra {name}" for name in project["optional-dependencies"]]


if __name__ == "__main__":
    print(*sorted(surface()), sep="\n")
