"""Finds PostgreSQL and Redis: the servers that the settings name, or else embedded ones."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field

from psycopg import ProgrammingError
from psycopg.conninfo import conninfo_to_dict
from redis import AuthenticationError, RedisError, ResponseError
from redis import ConnectionError as RedisConnectionError
from redis import TimeoutError as RedisTimeoutError
from sqlalchemy import URL, Engine, NullPool, create_engine, make_url
from sqlalchemy.exc import ArgumentError, DBAPIError

from app.errors import UnavailableError
from app.settings import Settings
from app.storage.database import open_engine
from app.storage.embedded.lease import lease
from app.storage.embedded.postgres import Postgres
from app.storage.embedded.valkey import Valkey
from app.storage.watched_redis import WatchedRedis

_DRIVER = "postgresql+psycopg"
_CONNECT_TIMEOUT_S = 10

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Servers:
    """The URLs of the servers in use. They may hold passwords, so `repr` leaves them out."""

    database_url: str = field(repr=False)
    redis_url: str = field(repr=False)


@contextmanager
def connect(settings: Settings) -> Iterator[Servers]:
    """Yield the servers' URLs, starting an embedded server for each that is not configured.

    PostgreSQL must answer, but Redis may be down. Embedded servers stay up throughout the block.
    """
    embedded_dir = settings.data_dir.absolute() / "embedded"
    database_url = settings.database_url and _checked_database_url(settings.database_url)
    redis_url = settings.redis_url and _checked_redis_url(settings.redis_url)
    with ExitStack() as leases:
        yield Servers(
            database_url=database_url or leases.enter_context(lease(Postgres(embedded_dir))),
            redis_url=redis_url or leases.enter_context(lease(Valkey(embedded_dir))),
        )


@contextmanager
def connect_database(settings: Settings) -> Iterator[Engine]:
    """Yield an engine for PostgreSQL alone, for a command that has no use for Redis."""
    with ExitStack() as stack:
        if settings.database_url:
            url = _checked_database_url(settings.database_url)
        else:
            url = stack.enter_context(lease(Postgres(settings.data_dir.absolute() / "embedded")))
        engine = open_engine(url)
        stack.callback(engine.dispose)
        yield engine


def _checked_database_url(given: str) -> str:
    scheme, _, rest = given.partition("://")
    if scheme.partition("+")[0] not in ("postgres", "postgresql"):
        raise UnavailableError("VOLTWAY_DATABASE_URL must start with postgresql://.")
    url = _of_several_hosts(f"postgresql://{rest}") or f"{_DRIVER}://{rest}"
    try:
        timeout_s = make_url(url).query.get("connect_timeout", _CONNECT_TIMEOUT_S)
        engine = create_engine(url, poolclass=NullPool, connect_args={"connect_timeout": timeout_s})
        engine.connect().close()
    except (ArgumentError, ValueError):
        # The parser's own message could quote the password.
        raise UnavailableError("VOLTWAY_DATABASE_URL is not a valid URL.") from None
    except DBAPIError as error:
        raise UnavailableError(
            f"Cannot connect to PostgreSQL at VOLTWAY_DATABASE_URL: {error.orig}"
        ) from error
    return url


def _of_several_hosts(libpq_url: str) -> str | None:
    """Return SQLAlchemy's form of a URL that lists several hosts, or None for any other URL."""
    try:
        given = {name: str(value) for name, value in conninfo_to_dict(libpq_url).items()}
    except (ProgrammingError, ValueError):
        return None
    count = given.get("host", "").count(",") + 1
    if count == 1:
        return None
    if "," not in given.get("port", ","):
        given["port"] = ",".join([given["port"]] * count)
    given.setdefault("target_session_attrs", "primary")  # libpq would settle for a standby
    user, password, name = (given.pop(key, None) for key in ("user", "password", "dbname"))
    url = URL.create(_DRIVER, user, password, database=name or "", query=given)
    return url.render_as_string(hide_password=False)


def _checked_redis_url(url: str) -> str:
    """Return the URL, with the scheme of a cluster if it names a node of one."""
    try:
        with WatchedRedis.at(url) as client:
            client.ping()
            if url.startswith(("redis://", "rediss://")):
                with suppress(ResponseError):  # the user may not be allowed to ask
                    if client.info("cluster").get("cluster_enabled"):
                        return url.replace("://", "+cluster://", 1)
    except (TypeError, ValueError):
        raise UnavailableError(
            "VOLTWAY_REDIS_URL is not a valid redis://, rediss:// or unix:// URL, nor of the "
            "form redis+cluster://HOST,HOST or redis+sentinel://HOST,HOST/NAME."
        ) from None
    except RedisError as error:
        cause = f"Cannot connect to Redis at VOLTWAY_REDIS_URL: {error}"
        is_down = isinstance(error, RedisConnectionError | RedisTimeoutError)
        if not is_down or isinstance(error, AuthenticationError):
            raise UnavailableError(cause) from error
        logger.warning("%s Nothing learned is used until it answers.", cause)
    return url
