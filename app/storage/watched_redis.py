"""Provides a Redis client that does not wait for a server that is known to be down."""

from typing import Any, Self

from redis import ConnectionError as RedisConnectionError
from redis import Redis, RedisError

from app.storage.redis_pools import follow_primary, open_pool


class WatchedRedis(Redis):
    """A Redis client whose commands fail at once if the last `probe` failed.

    It acts as a plain client unless one thread calls `probe` repeatedly.
    """

    is_down = False

    @classmethod
    def at(cls, url: str) -> Self:
        """Create a client for `url`, with short timeouts."""
        client = cls.from_pool(open_pool(url))
        assert isinstance(client, cls)
        return client

    def probe(self) -> None:
        """Ping the current primary and update `is_down`. A failure is raised."""
        try:
            follow_primary(self.connection_pool)
            super().execute_command("PING")  # type: ignore[no-untyped-call]
        except RedisError:
            self.is_down = True
            raise
        self.is_down = False

    def execute_command(self, *command: Any, **options: Any) -> Any:
        if self.is_down:
            raise RedisConnectionError("Redis is not answering.")
        return super().execute_command(*command, **options)  # type: ignore[no-untyped-call]
