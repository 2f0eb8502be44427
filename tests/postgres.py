"""A real, throwaway PostgreSQL on loopback, from the system's own binaries.

TAILRACE_POSTGRES names the bin folder of another.
"""

import atexit
import os
import signal
import socket
import subprocess
import tempfile
import time
import uuid
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import psycopg
from programs import installed

from tailrace import Ledger

PASSWORD = "s3cret-Pw"
# PostgreSQL will not run as root.
AS_USER = {"user": 65534, "group": 65534, "extra_groups": []} if os.geteuid() == 0 else {}


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return found


def _binaries():
    if chosen := os.environ.get("TAILRACE_POSTGRES"):
        return Path(chosen)
    return installed("initdb", *sorted(Path("/usr/lib/postgresql").glob("*/bin"))[::-1]).parent


def _home():
    folder = tempfile.TemporaryDirectory(prefix="pg-")
    if AS_USER:
        os.chown(folder.name, AS_USER["user"], AS_USER["group"])
    return folder


@cache
def _new_cluster(binaries):
    """Each server starts on a copy, since that is far quicker than initdb."""
    atexit.register((folder := _home()).cleanup)
    server = Server(Path(folder.name), binaries, "data")
    (password := server.home / "password").write_text(PASSWORD)
    password.chmod(0o644)
    server.run(
        "initdb", "-D", server.data, "-U", "postgres", "-E", "UTF8", "--locale=C",
        "--no-sync", "--auth=scram-sha-256", f"--pwfile={password}",
    )  # fmt: skip
    return server.data


class Server:
    def __init__(self, home, binaries, name):
        self.home, self.binaries = home, binaries
        self.data, self.port = home / name, free_port()

    @classmethod
    @contextmanager
    def running(cls):
        with _home() as folder:
            server = cls(Path(folder), _binaries(), "data")
            subprocess.run(["cp", "-Rp", _new_cluster(server.binaries), server.data], check=True)
            server.start()
            try:
                yield server
            finally:
                server.stop()

    @contextmanager
    def replica(self):
        standby = Server(self.home, self.binaries, f"standby-{uuid.uuid4().hex[:8]}")
        self.run("pg_basebackup", "-RN", "-cfast", "-d", self.url("postgres"), "-D", standby.data)
        standby.start()
        try:
            yield standby
        finally:
            standby.stop()

    def run(self, program, *arguments):
        command = [self.binaries / program, *arguments]
        done = subprocess.run(command, capture_output=True, text=True, cwd=self.home, **AS_USER)
        assert done.returncode == 0, done.stdout + done.stderr

    def start(self):
        options = f"-h 127.0.0.1 -p {self.port} -k {self.home}"
        self.run("pg_ctl", "start", "-w", "-D", self.data, "-l", f"{self.data}.log", "-o", options)

    def stop(self):
        """As a crash: nothing is flushed."""
        if (self.data / "postmaster.pid").exists():
            self.run("pg_ctl", "stop", "-w", "-m", "immediate", "-D", self.data)

    def kill(self):
        """As a power cut: no client is told."""
        for process in self.processes():
            with suppress(ProcessLookupError):
                os.kill(process, signal.SIGKILL)
        (self.data / "postmaster.pid").unlink()

    def processes(self):
        first = int((self.data / "postmaster.pid").read_text().split()[0])
        others = self.sql("SELECT pid FROM pg_stat_activity WHERE pid <> pg_backend_pid()")
        return [first, *(pid for (pid,) in others)]

    def promote(self):
        self.run("pg_ctl", "promote", "-w", "-D", self.data)

    def sql(self, statement):
        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            cursor = connection.execute(statement)
            return cursor.fetchall() if cursor.description else None

    def configure(self, **settings):
        for name, value in settings.items():
            self.sql(f"ALTER SYSTEM SET {name} = '{value}'")
        self.sql("SELECT pg_reload_conf()")
        until(lambda: all(self.sql(f"SHOW {n}") == [(value,)] for n, value in settings.items()))

    def wait_for_standby(self):
        """From now on, no commit is acknowledged before the standby has it."""
        self.configure(synchronous_standby_names="*")
        until(lambda: self.sql("SELECT sync_state FROM pg_stat_replication") == [("sync",)])

    def url(self, database, user="postgres"):
        return f"postgresql://{user}:{PASSWORD}@127.0.0.1:{self.port}/{database}"

    def new_database(self, options=""):
        name = f"ledger_{uuid.uuid4().hex}"
        self.sql(f"CREATE DATABASE {name} {options}")
        return self.url(name)

    def new_ledger(self, options=""):
        url = self.new_database(options)
        with Ledger.open(url) as ledger:
            ledger.init()
        return url
