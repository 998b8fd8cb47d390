"""Connects to PostgreSQL, runs transactions, and brings the schema up to date."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import orjson
import psycopg
from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, Engine, create_engine, event, exc, func, make_url, select

from app.errors import UnavailableError
from app.storage.queue_schema import advance_queue_schema

DATABASE_DOWN = (
    exc.OperationalError,
    exc.InterfaceError,
    exc.TimeoutError,
    psycopg.OperationalError,
)
NOT_ANSWERING = "The database is not answering. Try again shortly."
SESSION_PID = "SELECT pg_backend_pid()"

# In seconds. Without keepalives, a connection to a machine that has vanished lasts for hours.
_UNLESS_IN_URL = {
    "connect_timeout": "5",
    "keepalives_idle": "10",
    "keepalives_interval": "5",
    "keepalives_count": "3",
}
_MIGRATION_LOCK = int.from_bytes(b"voltway")
_PACKAGE = Path(__file__).parent.parent


def open_engine(database_url: str) -> Engine:
    """Create the connection pool, with timeouts and keepalives unless the URL sets its own."""
    url = make_url(database_url)
    engine = create_engine(
        url.update_query_dict({k: v for k, v in _UNLESS_IN_URL.items() if k not in url.query}),
        # The ledger reads after it locks, and must then see what the last holder committed.
        isolation_level="READ COMMITTED",
        pool_size=8,
        max_overflow=0,
        pool_pre_ping=True,
        hide_parameters=True,
        json_serializer=lambda document: orjson.dumps(document).decode(),
        json_deserializer=orjson.loads,
    )
    event.listen(engine, "connect", _prepare_only_if_direct)
    return engine


def _prepare_only_if_direct(connection: psycopg.Connection[Any], _record: object) -> None:
    """Turn prepared statements off behind a pooler, where each transaction has another session."""
    if is_pooled(connection, connection.execute(SESSION_PID).fetchone()):
        connection.prepare_threshold = None
    connection.rollback()


def is_pooled(connection: psycopg.BaseConnection[Any], session_pid: object) -> bool:
    """Return whether a pooler such as PgBouncer is in between, given the row of `SESSION_PID`.

    A pooler greets its clients with a process id of its own invention.
    """
    return session_pid != (connection.info.backend_pid,)


def connection_arguments(engine: Engine) -> dict[str, Any]:
    """Return the arguments for opening a psycopg connection outside the pool.

    It prepares no statements, so it also works behind a pooler.
    """
    _, arguments = engine.dialect.create_connect_args(engine.url)
    arguments.pop("context", None)
    return {**arguments, "prepare_threshold": None}


@contextmanager
def transaction(engine: Engine, *, frozen: bool = False) -> Iterator[Connection]:
    """Yield a connection in a transaction, which commits unless the block raises.

    All the reads of a `frozen` transaction see the same instant. An outage of the database is
    raised as `UnavailableError`.
    """
    try:
        with engine.connect() as connection:
            if frozen:
                connection.execution_options(isolation_level="REPEATABLE READ")
            with connection.begin():
                yield connection
    except DATABASE_DOWN as error:
        raise UnavailableError(NOT_ANSWERING) from error
    except exc.DBAPIError as error:
        if isinstance(error.orig, psycopg.errors.ReadOnlySqlTransaction):  # as in a failover
            raise UnavailableError("The database is read-only. Try again shortly.") from error
        if error.connection_invalidated:
            raise UnavailableError(NOT_ANSWERING) from error
        raise


def migrate(engine: Engine) -> None:
    """Bring Voltway's schema and the job queue's up to date.

    Processes that start together wait for each other, so each revision runs once.
    """
    try:
        with migrating(engine) as connection:
            _refuse_newer_schema(connection)
            upgrade(connection, "head")
        advanced = True
        while advanced:
            with migrating(engine) as connection:
                advanced = advance_queue_schema(connection)
    except exc.DBAPIError as error:
        reason = str(error.orig).partition("\n")[0]
        raise UnavailableError(f"Cannot set up the database: {reason}") from error


@contextmanager
def migrating(engine: Engine) -> Iterator[Connection]:
    """Yield a connection in a transaction that holds the migration lock."""
    with engine.begin() as connection:
        connection.execute(select(func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
        yield connection


def upgrade(connection: Connection, revision: str) -> None:
    """Run the Alembic migrations up to `revision`, in the caller's transaction."""
    config = _config()
    config.attributes["connection"] = connection
    command.upgrade(config, revision)


def schema_revision(connection: Connection) -> str | None:
    """Return the database's Alembic revision, or None if it has never been migrated."""
    return MigrationContext.configure(connection).get_current_revision()


def known_revisions() -> set[str]:
    return {script.revision for script in ScriptDirectory.from_config(_config()).walk_revisions()}


def _config() -> Config:
    installed, config = _PACKAGE / "_alembic", Config()
    folder = installed if installed.is_dir() else _PACKAGE.parent / "alembic"
    config.set_main_option("script_location", str(folder).replace("%", "%%"))
    return config


def _refuse_newer_schema(connection: Connection) -> None:
    found, known = schema_revision(connection), known_revisions()
    if found is not None and found not in known:
        raise UnavailableError(
            f"The database is at schema revision {found}, which is newer than this Voltway "
            f"knows ({max(known)}). Upgrade Voltway; the database has not been changed."
        )
