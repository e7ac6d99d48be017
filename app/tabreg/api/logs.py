"""One JSON object a line, on standard error."""

import json
import logging
import warnings
from datetime import UTC, datetime
from typing import Any

from tabreg.api.faults import InternalError, as_refusal


class JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        line = {"time": time, "level": record.levelname.lower(), "message": record.getMessage().strip()}
        line |= getattr(record, "fields", {})
        if record.exc_info and record.exc_info[1]:
            line |= fault_fields(record.exc_info[1])
        return json.dumps(line)


def fault_fields(fault: BaseException) -> dict[str, Any]:
    """Never the detail, which may quote a value from a row."""
    error = as_refusal(fault)
    return {"code": error.code} | ({"trace": error.trace} if isinstance(error, InternalError) else {})


def log_warnings() -> None:
    """By kind and place alone, as a library's warning may quote a value too."""

    def show(_message: object, category: type[Warning], filename: str, lineno: int, *_: object) -> None:
        logging.getLogger("tabreg").warning("%s at %s:%s", category.__name__, filename, lineno)

    warnings.showwarning = show  # type: ignore[assignment]


def logging_config(level: str) -> dict[str, Any]:
    return {
        "version": 1,
        "disable_existing_loggers": False,
        "formatters": {"json": {"()": f"{__name__}.{JsonLines.__name__}"}},
        "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "json"}},
        "root": {"handlers": ["stderr"], "level": "WARNING"},
        "loggers": {
            "tabreg": {"level": level.upper()},
            "uvicorn": {"level": level.upper()},
            # The policy in force is on record whatever the level.
            "tabreg.policy": {"level": "INFO"},
        },
    }
