"""Puts a backup in place of what a database and a data folder hold.

The rows are loaded into a schema of their own, at the revision that wrote them, and migrated there.
Only then do they replace the rows in use, in the same transaction.
"""

import time
from collections.abc import Sequence
from pathlib import Path

from sqlalchemy import Connection, Engine, func, select, text, update

from app.errors import ConflictError, InvalidInputError, UnavailableError
from app.storage.backup import tables
from app.storage.backup.archive import Archive, Manifest
from app.storage.backup.tables import Table
from app.storage.database import known_revisions, migrate, migrating, upgrade
from app.storage.networks import UNREADABLE, NetworkStore, read_network
from app.storage.schema import pools, training_runs

_STAGE = "voltway_restoring"
_LEAVING_S = 3  # a closed connection takes a moment to end
# SQL conditions for the rows that count as user data. The demo, and what a server writes by itself,
# do not count. In other tables, every row does.
_DATA_ROWS = {
    "stations": "NOT demo",
    "deleted_stations": "false",
    "pools": "false",
    "training_runs": "adopted",
}
_OTHER_SESSIONS = text("""
    SELECT count(*) FROM pg_stat_activity WHERE datname = current_database()
        AND usename = session_user AND backend_type = 'client backend' AND pid <> pg_backend_pid()
""")


def restore_backup(
    engine: Engine, networks: NetworkStore, archive: Archive, manifest: Manifest, *, replace: bool
) -> None:
    """Replace the database's rows and the roads with a backup's.

    It refuses while another process uses the database, and, without `replace`, if there is data.
    """
    if manifest.schema_revision not in known_revisions():
        raise InvalidInputError(
            f"The backup is at schema revision {manifest.schema_revision}, from a newer Voltway. "
            "Upgrade Voltway. Nothing was changed."
        )
    migrate(engine)
    with networks.replacing() as draft, migrating(engine) as connection:
        tables.allow_long_copies(connection)
        in_use = {table.name: table for table in tables.list_tables(connection)}
        if not replace:
            _refuse_to_overwrite(connection, list(in_use.values()), networks)
        _refuse_if_in_use(connection)
        if manifest.network_files:
            archive.read_network(manifest, draft)
            _check_network(draft)
        staged = _stage(connection, archive, manifest)
        tables.empty(connection, [in_use[table.name] for table in staged])
        for table in staged:
            tables.copy_across(connection, table, in_use[table.name])
        connection.exec_driver_sql(f"DROP SCHEMA {_STAGE} CASCADE")


def _refuse_to_overwrite(
    connection: Connection, in_use: Sequence[Table], networks: NetworkStore
) -> None:
    found = [table.name.replace("_", " ") for table in in_use if _holds_data(connection, table)]
    if _has_imported_roads(networks):
        found.append("roads")
    if found:
        raise ConflictError(
            f"There is data here already ({', '.join(found)}). Add --replace to discard it. "
            "Nothing was changed."
        )


def _holds_data(connection: Connection, table: Table) -> bool:
    if "single" in table.columns.split(", "):  # the one row that a migration makes
        return False
    rows = f"SELECT FROM {table.path} WHERE {_DATA_ROWS.get(table.name, 'true')}"
    return bool(connection.exec_driver_sql(f"SELECT EXISTS ({rows})").scalar())


def _has_imported_roads(networks: NetworkStore) -> bool:
    try:
        return networks.version() is not None and not networks.load().demo
    except UnavailableError:
        return True


def _refuse_if_in_use(connection: Connection) -> None:
    """Refuse if others are connected, since a running server would plan on its old snapshot."""
    deadline = time.monotonic() + _LEAVING_S
    while connection.scalar(_OTHER_SESSIONS):
        if time.monotonic() > deadline:
            raise ConflictError(
                "The database is in use. Stop every server and job worker, and restore again. "
                "Nothing was changed."
            )
        time.sleep(0.05)
        connection.execute(select(func.pg_stat_clear_snapshot()))


def _check_network(folder: Path) -> None:
    try:
        read_network(folder)
    except UNREADABLE as error:
        raise InvalidInputError("The backup's roads are damaged. Nothing was changed.") from error


def _stage(connection: Connection, archive: Archive, manifest: Manifest) -> list[Table]:
    connection.exec_driver_sql(f"CREATE SCHEMA {_STAGE}; SET LOCAL search_path = {_STAGE}")
    upgrade(connection, manifest.schema_revision)
    as_written = tables.list_tables(connection)
    tables.empty(connection, as_written)
    for table in as_written:
        if table.name not in manifest.rows:
            raise _incomplete(table)
        with archive.read_table(table.name) as file:
            if tables.copy_in(connection, table, file) != manifest.rows[table.name]:
                raise _incomplete(table)
    upgrade(connection, "head")
    # Another server's transaction ids mean nothing here, and its jobs did not come along.
    connection.execute(update(pools).values(changed=func.pg_current_xact_id()))
    connection.exec_driver_sql("UPDATE station_status SET changed = pg_current_xact_id()")
    connection.execute(
        update(training_runs)
        .where(training_runs.c.status.in_(["queued", "running"]))
        .values(status="failed", finished_at=func.now(), detail="A restore cut it short.")
    )
    return tables.list_tables(connection)


def _incomplete(table: Table) -> InvalidInputError:
    return InvalidInputError(f"The backup's {table.name} are incomplete. Nothing was changed.")
