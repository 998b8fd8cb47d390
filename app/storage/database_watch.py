"""Detects that PostgreSQL has stopped answering, and then fails queries instead of waiting.

A frozen server keeps its sockets open, so no query ever fails, and a time limit on every query
would cut off legitimate long ones. So one dedicated connection sends a trivial query, and all the
others keep waiting for as long as that one is answered.
"""

from typing import Any, TypeVar

import psycopg
from psycopg.abc import PQGen
from psycopg.waiting import Ready
from sqlalchemy import Engine, event

from app.errors import UnavailableError
from app.storage.database import NOT_ANSWERING, connection_arguments

_TICK_S = 0.1
# Counted, not timed, so that a process that was itself held up does not blame the server.
_SILENT_TICKS = 30

Result = TypeVar("Result")


class _SilenceError(psycopg.OperationalError):
    pass


class _Impatient(psycopg.Connection[Any]):
    """A connection that closes itself and raises when the server stays silent for too long."""

    def gives_up(self, silent_ticks: int) -> bool:
        return silent_ticks >= _SILENT_TICKS

    def answered(self) -> None:
        pass

    def wait(
        self, gen: PQGen[Result], interval: float = _TICK_S, timeout: float | None = None
    ) -> Result:
        return super().wait(self._while_hopeful(gen), interval, timeout)

    def _while_hopeful(self, steps: PQGen[Result]) -> PQGen[Result]:
        silent_ticks = 0
        try:
            wanted = next(steps)
            while True:
                ready = yield wanted
                silent_ticks = 0 if ready else silent_ticks + 1
                if ready & Ready.R:
                    self.answered()
                elif silent_ticks and self.gives_up(silent_ticks):
                    self.close()
                    raise _SilenceError(NOT_ANSWERING)
                wanted = steps.send(ready)
        except StopIteration as done:
            result: Result = done.value
            return result


class _Pooled(_Impatient):
    """A pooled connection, which stops waiting once the watch has seen an outage.

    It also stops after the outage has ended, as the server may now be another machine.
    """

    watch: "DatabaseWatch"
    outlived: int

    def gives_up(self, silent_ticks: int) -> bool:
        return self.watch.is_down or self.outlived != self.watch.outages

    def answered(self) -> None:
        self.outlived = self.watch.outages


class DatabaseWatch:
    """Tracks whether PostgreSQL answers, and makes the engine's connections fail fast if not.

    It has no effect unless one thread calls `probe` repeatedly.
    """

    def __init__(self, engine: Engine) -> None:
        self.is_down = False
        self.outages = 0
        self._arguments = connection_arguments(engine)
        self._own: _Impatient | None = None
        event.listen(engine, "do_connect", self._connect)
        engine.dispose()  # the connections made so far would wait for ever

    def probe(self) -> None:
        """Send a trivial query and update `is_down`. Raise `UnavailableError` if it fails."""
        try:
            self._ask()
        except psycopg.Error as error:
            self.close()
            self.outages += not self.is_down
            self.is_down = True
            raise UnavailableError(str(error).partition("\n")[0]) from error
        self.is_down = False

    def close(self) -> None:
        if self._own:
            self._own.close()
            self._own = None

    def _ask(self) -> None:
        if self._own:
            try:
                self._own.execute("SELECT 1")
                return
            except _SilenceError:
                raise
            except psycopg.Error:
                self.close()  # the loss of one connection is not yet an outage
        self._own = _Impatient.connect(autocommit=True, **self._arguments)
        self._own.execute("SELECT 1")  # a pooler lets clients in even while its server is down

    def _connect(self, _dialect: object, _record: object, _args: object, named: Any) -> _Pooled:
        if self.is_down:
            raise psycopg.OperationalError(NOT_ANSWERING)
        connection = _Pooled.connect(**named)
        connection.watch, connection.outlived = self, self.outages
        return connection
