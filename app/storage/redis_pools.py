"""Finds the Redis server to talk to: a single one, Sentinel's primary, or a shard of a cluster.

Nearly all that Voltway stores is one hash, which a cluster cannot split. So all its keys share a
slot there, and the client follows that slot's primary in the same way as it follows Sentinel's.
"""

from contextlib import suppress
from typing import Any
from urllib.parse import unquote, urlsplit

from redis import AuthenticationError, ConnectionPool, Redis, RedisError
from redis.backoff import NoBackoff
from redis.connection import parse_url
from redis.crc import key_slot
from redis.retry import Retry
from redis.sentinel import MasterNotFoundError, Sentinel, SentinelConnectionPool

_TIMEOUTS_S = {"socket_timeout": 2, "socket_connect_timeout": 2}
_USUAL_PORTS = {"sentinel": 26379, "cluster": 6379}
_NAMESPACE = "voltway"
_HASH_TAG = f"{{{_NAMESPACE}}}"
_SLOT = key_slot(_HASH_TAG.encode())

_Address = tuple[str, int]


class _Sentinels(Sentinel):
    def discover_master(self, service_name: str) -> Any:
        try:
            return super().discover_master(service_name)
        except MasterNotFoundError:  # whose message lists every option of every connection
            raise MasterNotFoundError(
                f"No sentinel gives a working primary for {service_name!r}. If this lasts, check "
                "that name, and the sentinels' addresses and password."
            ) from None


class _Cluster:
    """Asks the nodes of a cluster which of them is the primary of Voltway's slot."""

    def __init__(self, seeds: list[_Address], options: dict[str, Any]) -> None:
        self._options: dict[str, Any] = options | {"retry": Retry(NoBackoff(), 0)}
        self._seeds = self._known = seeds
        self._clients: dict[_Address, Redis] = {}

    def discover_master(self, _name: str) -> _Address:
        cause = "its slot is not assigned"
        for asked in dict.fromkeys(self._known + self._seeds):
            try:
                shard = self._shard_according_to(asked)
            except AuthenticationError:
                raise
            except RedisError as error:
                cause = str(error)
                continue
            if shard:
                self._known = [asked, *shard]  # these can be asked even if every seed is gone
                return shard[0]
        raise MasterNotFoundError(f"No node of the cluster gives a primary ({cause}).")

    def _shard_according_to(self, asked: _Address) -> list[_Address]:
        """Return the slot's primary and then its replicas."""
        if asked not in self._clients:
            self._clients[asked] = Redis(*asked, **self._options)
        client: Any = self._clients[asked]
        for first, last, *nodes in client.execute_command("CLUSTER", "SLOTS"):
            if first <= _SLOT <= last:
                # A node that does not know its own address gives none.
                return [(host.decode() if host else asked[0], port) for host, port, *_ in nodes]
        return []


class _ShardPool(SentinelConnectionPool):
    """The connections to the primary of Voltway's slot in a cluster."""


def open_pool(url: str) -> ConnectionPool:
    """Create a pool with short timeouts, without connecting. A bad URL raises `ValueError`."""
    scheme, _, rest = url.partition("://")
    transport, _, topology = scheme.partition("+")
    if not topology:
        return ConnectionPool.from_url(url, **_TIMEOUTS_S)
    if topology not in _USUAL_PORTS or transport == "unix":
        raise ValueError("The scheme is unknown.")
    parts = urlsplit(f"//{rest.replace('[', '%5B').replace(']', '%5D')}")
    login, _, hosts = parts.netloc.rpartition("@")
    addresses = [_address(unquote(host), _USUAL_PORTS[topology]) for host in hosts.split(",")]
    name, _, database = parts.path.strip("/").partition("/")
    options = _options(f"{transport}://{login}@host/{int(database or 0)}?{parts.query}")
    if topology == "cluster":
        if name not in ("", "0"):
            raise ValueError("A cluster has only database 0.")
        cluster = _Cluster(addresses, options)
        return _ShardPool(_NAMESPACE, cluster, **options)  # type: ignore[no-untyped-call]
    if not name:
        raise ValueError("The primary has no name.")
    of_sentinels = {key: options[key] for key in options if key.startswith(("ssl", "socket_"))}
    of_sentinels |= {key: options.pop(f"sentinel_{key}", None) for key in ("username", "password")}
    sentinels = _Sentinels(addresses, sentinel_kwargs=of_sentinels)
    return SentinelConnectionPool(unquote(name), sentinels, **options)  # type: ignore[no-untyped-call]


def follow_primary(pool: ConnectionPool) -> None:
    """Drop the connections to a primary that has been replaced, even if it still answers."""
    if isinstance(pool, SentinelConnectionPool):
        with suppress(MasterNotFoundError):  # the primary may outlive those that watch it
            pool.get_master_address()  # type: ignore[no-untyped-call]


def namespace(redis: Redis) -> str:
    """Return the word that starts every key. In a cluster it is a hash tag, and picks the slot."""
    return _HASH_TAG if isinstance(redis.connection_pool, _ShardPool) else _NAMESPACE


def _address(host: str, usual_port: int) -> _Address:
    parts = urlsplit(f"//{host}")
    if not parts.hostname:
        raise ValueError("A host is missing.")
    return parts.hostname, parts.port or usual_port


def _options(url: str) -> dict[str, Any]:
    """Return the settings of a connection that an ordinary URL gives, apart from the address."""
    options: dict[str, Any] = _TIMEOUTS_S | parse_url(url)  # type: ignore[no-untyped-call]
    del options["host"]
    if options.pop("connection_class", None):
        options["ssl"] = True
    return options
