"""The servers that an operator would run, on loopback ports, to be broken at will."""

import os
import shutil
import signal
import socket
import subprocess
from contextlib import contextmanager, suppress

import psutil
import psycopg
import pytest
from redis import Redis, RedisError

from app.storage.embedded import locks, postgres, unprivileged
from app.storage.embedded.programs import valkey_program
from tests.support.waiting import eventually


@contextmanager
def suspended(processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.suspend()
    try:
        yield
    finally:
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                process.resume()


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as free:
        return free.getsockname()[1]


class OutsideServer:
    def __init__(self, folder):
        self.folder = folder
        self.folder.mkdir(exist_ok=True)
        self.port = free_port()
        self.address = f"127.0.0.1:{self.port}"

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.crash()

    def start(self):
        self._process = self._launch()
        eventually(self._answers, patience_s=60)

    def crash(self):
        self._process.send_signal(self.crash_signal)
        self._process.wait()

    @contextmanager
    def stopped(self):
        self.crash()
        try:
            yield
        finally:
            self.start()

    @contextmanager
    def frozen(self):
        parent = psutil.Process(self._process.pid)
        with suspended([parent]), suspended(parent.children()):
            yield


class OutsidePostgres(OutsideServer):
    crash_signal = signal.SIGQUIT  # no checkpoint, so the next start must replay the log

    def __init__(self, folder, standby_of=None):
        """A standby starts from a copy of a stopped server's files, and follows it no further."""
        super().__init__(folder)
        self.data = folder / "data"
        if standby_of:
            shutil.copytree(standby_of.data, self.data)
            (self.data / "standby.signal").touch()
            return
        self.data.mkdir()
        flags = ["--username=voltway", "--auth=trust", "--encoding=UTF8", "--no-sync"]
        assert self._spawn("initdb", flags, unprivileged.initdb_uid()).wait() == 0

    def url(self, database="postgres"):
        return f"postgresql://voltway@127.0.0.1:{self.port}/{database}"

    def sql(self, statement, database="postgres"):
        with psycopg.connect(self.url(database), autocommit=True) as connection:
            cursor = connection.execute(statement)
            return cursor.fetchall() if cursor.description else None

    @contextmanager
    def configured(self, name, value):
        def change(statement):
            before = self.sql(f"SHOW {name}")
            self.sql(f"ALTER SYSTEM {statement}")
            self.sql("SELECT pg_reload_conf()")
            eventually(lambda: self.sql(f"SHOW {name}") != before)

        change(f"SET {name} = '{value}'")
        try:
            yield
        finally:
            change(f"RESET {name}")

    def _launch(self):
        flags = [
            f"--port={self.port}",
            "--listen_addresses=127.0.0.1",
            "--unix_socket_directories=",
            "--fsync=off",  # only the process crashes, not the machine
            "--dynamic_shared_memory_type=mmap",
        ]
        return self._spawn("postgres", flags, unprivileged.server_uid())

    def _spawn(self, program, flags, uid):
        with locks.opened(self.folder) as descriptor:
            return postgres._spawn(program, flags, self.data, uid, descriptor)

    def _answers(self):
        with suppress(psycopg.OperationalError):
            return self.sql("SELECT 1")


class OutsidePgBouncer(OutsideServer):
    """In transaction mode. It takes its sessions in turn, so none stays with a client by luck."""

    crash_signal = signal.SIGKILL

    def __init__(self, folder, server):
        super().__init__(folder)
        self._program = shutil.which("pgbouncer") or shutil.which("pgbouncer", path="/usr/sbin")
        if not self._program:
            is_needed = os.environ.get("VOLTWAY_TEST_NEEDS_PGBOUNCER")
            (pytest.fail if is_needed else pytest.skip)("PgBouncer is not installed.")
        lines = [
            "[databases]",
            f"* = host=127.0.0.1 port={server.port} user=voltway",
            "[pgbouncer]",
            "listen_addr = 127.0.0.1",
            f"listen_port = {self.port}",
            "unix_socket_dir =",
            "auth_type = any",
            "pool_mode = transaction",
            "server_round_robin = 1",
            "server_login_retry = 1",
        ]
        (folder / "pgbouncer.ini").write_text("\n".join(lines))

    def url(self, database="postgres"):
        return f"postgresql://voltway@{self.address}/{database}"

    def _launch(self):
        uid = unprivileged.server_uid()  # like PostgreSQL, it refuses to run as root
        unprivileged.hand_over(self.folder, uid)
        command = [self._program, "--quiet", "pgbouncer.ini"]
        return subprocess.Popen(command, cwd=self.folder, **unprivileged.as_user(uid))

    def _answers(self):
        with suppress(psycopg.OperationalError), psycopg.connect(self.url()):
            return True


class OutsideRedis(OutsideServer):
    crash_signal = signal.SIGKILL

    def __init__(self, folder, *settings):
        super().__init__(folder)
        own = ["bind 127.0.0.1", f"port {self.port}", 'save ""', "repl-diskless-sync-delay 0"]
        (folder / "valkey.conf").write_text("\n".join([*own, *settings, ""]))

    def url(self):
        return f"redis://127.0.0.1:{self.port}/0"

    def command(self, *words):
        with Redis.from_url(self.url()) as client:
            return client.execute_command(*words)

    def _launch(self, *flags):
        command = [valkey_program(), "valkey.conf", *flags]
        return subprocess.Popen(command, cwd=self.folder, stdout=subprocess.DEVNULL)

    def _answers(self):
        with suppress(RedisError):
            return self.command("PING")


class OutsideClusterNode(OutsideRedis):
    def __init__(self, folder):
        self._bus_port = free_port()
        super().__init__(folder, "cluster-enabled yes", f"cluster-port {self._bus_port}")

    def meet(self, other):
        self.command("CLUSTER", "MEET", "127.0.0.1", other.port, other._bus_port)

    def is_in_service(self):
        return b"cluster_state:ok" in self.command("CLUSTER", "INFO")


class OutsideSentinel(OutsideRedis):
    """It watches `primary` under the name `fleet`, and alone decides on a failover."""

    def __init__(self, folder, primary):
        watch = f"sentinel monitor fleet 127.0.0.1 {primary.port} 1"
        limits = "down-after-milliseconds fleet 1500", "failover-timeout fleet 5000"
        super().__init__(folder, watch, *(f"sentinel {limit}" for limit in limits))

    def _launch(self):
        return super()._launch("--sentinel")
