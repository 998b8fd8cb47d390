"""Stores the look-ahead prices: one durable row in PostgreSQL, and a copy in Redis for workers."""

from typing import NamedTuple
from uuid import UUID, uuid4

from redis import Redis
from sqlalchemy import Connection, select, update

from app.planning.prices import Coefficients
from app.storage.redis_pools import namespace
from app.storage.schema import prices

_UNUSED_FOR_S = 3_600


class StoredPrices(NamedTuple):
    """The look-ahead coefficients in use, and the training run that produced them, if any."""

    version: int
    token: UUID  # unlike the version, never repeats in another database or after a restore
    run_id: UUID | None
    coefficients: Coefficients


def read_token(connection: Connection) -> UUID:
    """Return the token of the current prices, which changes with every write."""
    token: UUID = connection.execute(select(prices.c.token)).scalar_one()
    return token


def read_prices(connection: Connection) -> StoredPrices:
    row = connection.execute(select(prices)).one()
    coefficients = Coefficients.model_validate_json(row.coefficients)
    return StoredPrices(row.version, row.token, row.run_id, coefficients)


def write_prices(
    connection: Connection,
    coefficients: Coefficients,
    *,
    run_id: UUID | None = None,
    replacing: UUID | None = None,
) -> bool:
    """Replace the prices, and return whether they were written.

    With `replacing`, they are written only if that token is still the current one.
    """
    change = update(prices).values(
        version=prices.c.version + 1,
        token=uuid4(),
        run_id=run_id,
        coefficients=coefficients.model_dump_json(),
    )
    if replacing is not None:
        change = change.where(prices.c.token == replacing)
    return connection.execute(change).rowcount == 1


class PriceCopies:
    """Caches the prices in Redis.

    Each copy is named by its token, so none is ever stale. Those that nobody keeps expire.
    """

    def __init__(self, redis: Redis) -> None:
        self._redis = redis

    def get(self, token: UUID) -> Coefficients | None:
        stored = self._redis.get(self._key(token))
        return Coefficients.model_validate_json(stored) if stored else None

    def keep(self, token: UUID, coefficients: Coefficients) -> None:
        """Extend the life of a copy, or write it if Redis does not have it."""
        if not self._redis.expire(self._key(token), _UNUSED_FOR_S):
            self._redis.set(self._key(token), coefficients.model_dump_json(), ex=_UNUSED_FOR_S)

    def _key(self, token: UUID) -> str:
        return f"{namespace(self._redis)}:prices:v1:{token}"
