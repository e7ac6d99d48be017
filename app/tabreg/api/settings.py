"""The operator's settings, from TABREG_* environment variables."""

import os
import tempfile
from pathlib import Path
from typing import Literal

from pydantic import NonNegativeInt, PositiveFloat, PositiveInt, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict, SettingsError

from tabreg.api.misspelt import PREFIX, unknown_variables
from tabreg.documents.errors import InputError, invalid_document
from tabreg.documents.limits import Limits
from tabreg.documents.policy import Policy


class Settings(BaseSettings, Limits):
    model_config = SettingsConfigDict(env_prefix=PREFIX, env_nested_delimiter="__", env_ignore_empty=True)

    database_url: str = "sqlite:///tabreg.db"
    role: Literal["all", "custodian", "analyst"] = "all"
    policy: Policy = Policy()
    allow_models: bool = True
    # Work processes are handed open files, which Windows cannot do.
    work_processes: NonNegativeInt = 4 if os.name == "posix" else 0
    max_requests_per_minute: PositiveInt = 120_000
    max_jobs_per_key: PositiveInt = 100
    max_stall_seconds: PositiveFloat = 60
    shutdown_seconds: PositiveInt = 60
    log_level: Literal["debug", "info", "warning", "error"] = "info"


def setting_names() -> list[str]:
    fields = [*Settings.model_fields, *(f"policy__{field}" for field in Policy.model_fields)]
    return [PREFIX + field.upper() for field in fields]


def load_settings() -> Settings:
    near_misses = [
        f"{name} would be ignored, as no setting is called {name.upper().removeprefix(PREFIX).lower()!r}. "
        f"Did you mean {meant}?"
        for name, meant in unknown_variables(os.environ, setting_names()).items()
        if meant
    ]
    if near_misses:
        raise InputError("invalid_setting", " ".join(near_misses))
    try:
        return Settings()
    except ValidationError as error:
        variable = PREFIX + "__".join(map(str, error.errors()[0]["loc"][:2])).upper()
        detail = f"{variable} is wrong. {invalid_document(error).detail}"
    except SettingsError:
        # Only these two are parsed before they are validated.
        detail = 'TABREG_POLICY__NK_RULES or TABREG_POLICY is not JSON. The first is written like [{"n": 1, "k": 85}].'
    raise InputError("invalid_setting", detail)


def pin_spool_folder() -> None:
    """Left to itself, `tempfile` passes over a TMPDIR that is full, and rows would go to a disk that no one chose."""
    if folder := os.environ.get("TMPDIR"):
        if not Path(folder).is_dir() or not os.access(folder, os.W_OK):
            raise InputError("invalid_setting", f"TMPDIR is {folder}, which is not a folder that tabreg can write to.")
        tempfile.tempdir = str(Path(folder).absolute())
