"""Migrates the database and runs Uvicorn."""

import logging
import logging.config
import os
import tempfile
from contextlib import ExitStack, closing

import uvicorn

from tabreg.api.logs import logging_config
from tabreg.api.misspelt import unknown_variables
from tabreg.api.settings import Settings, pin_spool_folder, setting_names
from tabreg.documents.errors import InputError
from tabreg.store.database import Database
from tabreg.store.faults import GRANT_ADVICE
from tabreg.store.migrate import migrate
from tabreg.store.public.keys import any_key
from tabreg.store.roles import tables_out_of_reach

log = logging.getLogger("tabreg")


def serve(settings: Settings, host: str, port: int, workers: int) -> None:
    """Uvicorn's workers read the same settings from the environment."""
    # Requests run side by side, so threads within one would only fight over the cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    pin_spool_folder()
    logging.config.dictConfig(logging_config(settings.log_level))
    if unknown := unknown_variables(os.environ, setting_names()):
        log.warning("These variables are not settings, and have no effect: %s", ", ".join(unknown))
    policy = settings.policy.model_dump(mode="json")
    log.getChild("policy").info("The disclosure policy in force.", extra={"fields": {"policy": policy}})
    with closing(Database(settings.database_url)) as database:
        if migrate(database):
            log.info("The database was migrated.")
        _check_grants(database, settings)
        with database.reading() as connection:
            if not any_key(connection):
                log.warning("There is no key yet. Make one with: tabreg keys create --role admin --owner NAME")
    with ExitStack() as stack:
        if workers > 1:
            # Must be set before prometheus_client is imported, for /metrics to add up all the workers.
            os.environ["PROMETHEUS_MULTIPROC_DIR"] = stack.enter_context(tempfile.TemporaryDirectory(prefix="tabreg-"))
        uvicorn.run(
            "tabreg.api.app:create_app",
            factory=True,
            host=host,
            port=port,
            workers=workers,
            ws="none",
            log_config=logging_config(settings.log_level),
            access_log=False,
            server_header=False,
            # Longer than proxies keep an idle connection, so that they never reuse one just as it closes.
            timeout_keep_alive=75,
            timeout_graceful_shutdown=settings.shutdown_seconds,
            timeout_worker_healthcheck=60,
        )


def _check_grants(database: Database, settings: Settings) -> None:
    """A server of both halves is of some use with the analyst's grants alone, so it starts, with a warning."""
    if missing := tables_out_of_reach(database, "custodian" if settings.role == "custodian" else "analyst"):
        detail = f"This database role lacks a grant on {', '.join(missing)}. {GRANT_ADVICE}"
        raise InputError("database_permission_denied", detail)
    if settings.role == "all" and tables_out_of_reach(database, "custodian"):
        log.warning("This database role lacks the grants that the custodians' routes need. %s", GRANT_ADVICE)
