"""Migrates the database and runs Uvicorn."""

import logging
import logging.config
import os
import tempfile
from contextlib import ExitStack, closing

import uvicorn

from tabreg.api.logs import logging_config
from tabreg.api.settings import Settings, pin_spool_folder
from tabreg.store.database import Database
from tabreg.store.migrate import migrate
from tabreg.store.public.keys import any_key

log = logging.getLogger("tabreg")


def serve(settings: Settings, host: str, port: int, workers: int) -> None:
    """Uvicorn's workers read the same settings from the environment."""
    # Requests run side by side, so threads within one would only fight over the cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    pin_spool_folder()
    logging.config.dictConfig(logging_config(settings.log_level))
    with closing(Database(settings.database_url)) as database:
        if migrate(database):
            log.info("The database was migrated.")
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
