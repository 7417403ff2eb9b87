"""Throw-away servers on free loopback ports, and the fixtures that hand them to tests."""

import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
import uuid
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import httpx
import psycopg
import pytest
import redis

from app.settings import Settings
from app.store.database import Database
from app.store.migrate import upgrade

ROOT = Path(__file__).resolve().parents[1]
BIN = Path(sys.executable).parent
# Not a speed test: long enough for a cold compile on a busy machine, and a bound on a hang.
PATIENCE_SECONDS = 300


def eventually(look, what):
    """The first true value that `look` gives."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (seen := look()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return seen


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def environment(**settings):
    """This process's environment, cut off from any service that the developer has configured."""
    unset = {"MODELCAP_DATABASE_URL": "", "MODELCAP_REDIS_URL": ""}
    path = os.pathsep.join([str(BIN), os.environ["PATH"]])
    return {**os.environ, **unset, "PATH": path, **settings}


def is_running(process_id):
    """False also for an orphan that has ended but that nobody has reaped."""
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(process_id)], capture_output=True)
    return state.stdout.strip()[:1] not in (b"", b"Z")


class Process:
    """A background program. On leaving, it is stopped and its log printed for failure reports."""

    def __init__(self, command, stop_signal=signal.SIGTERM, **options):
        handle, name = tempfile.mkstemp(suffix=".log")
        self._log = Path(name)
        self._stop_signal = stop_signal
        self.popen = subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=handle, stderr=handle, **options
        )
        os.close(handle)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()
        print(self.log())
        self._log.unlink()

    def log(self):
        return self._log.read_text(errors="replace")

    def expect(self, pattern):
        def look():
            ended = self.popen.poll() is not None
            match = re.search(pattern, self.log())
            assert match or not ended, f"ended before printing {pattern!r}:\n{self.log()}"
            return match

        return eventually(look, repr(pattern))

    def stop(self):
        self.popen.send_signal(self._stop_signal)
        with suppress(subprocess.TimeoutExpired):
            self.popen.wait(20)
        self.popen.kill()
        return self.popen.wait()


def client(url):
    return httpx.Client(base_url=url, timeout=PATIENCE_SECONDS, trust_env=False)


@contextmanager
def serving(*arguments, program=BIN / "modelcap", cwd=None, **settings):
    """`modelcap serve` as a process, and a client of it."""
    command = [program, "serve", "--port", "0", *map(str, arguments)]
    with (
        Process(command, env=environment(**settings), cwd=cwd) as server,
        client(server.expect(r"listening on (\S+) ")[1]) as http,
    ):
        yield server, http


def finished(http, submitted):
    """The job that a POST made, once it has ended."""
    assert submitted.status_code == 202, submitted.text

    def look():
        job = http.get(submitted.headers["Location"], params={"wait": 5}).json()
        return job["finished_at"] and job

    return eventually(look, "the job to end")


def _program(name):
    debian = sorted(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"))
    found = shutil.which(name) or (debian and debian[-1])
    if not found:
        pytest.skip(f"{name} is not installed, and this test needs a real server")
    return str(found)


@contextmanager
def redis_server(port):
    command = [_program("redis-server"), "--bind", "127.0.0.1", "--port", str(port), "--save", ""]
    with tempfile.TemporaryDirectory() as folder, Process(command, cwd=folder) as server:
        server.expect("Ready to accept connections")
        yield f"redis://127.0.0.1:{port}/0"


@pytest.fixture
def redis_url():
    with redis_server(free_port()) as url:
        yield url


@pytest.fixture
def redis_client(redis_url):
    with redis.Redis.from_url(redis_url) as connection:
        yield connection


@pytest.fixture(scope="session")
def postgres_server():
    initdb = Path(_program("initdb")).resolve()
    port = free_port()
    # Not under pytest's own folder, which another user cannot enter.
    with tempfile.TemporaryDirectory() as folder:
        options = {"cwd": folder}
        if os.geteuid() == 0:  # Postgres refuses to run as root
            shutil.chown(folder, "nobody")
            options["user"] = "nobody"
        subprocess.run(
            [initdb, "-D", "data", "-U", "modelcap", "-A", "trust", "-E", "UTF8", "--no-sync"],
            env={"LC_ALL": "C"},
            check=True,
            stdout=subprocess.DEVNULL,
            **options,
        )
        command = [initdb.with_name("postgres"), "-D", "data", "-h", "127.0.0.1", "-p", str(port)]
        # A zone far from UTC, to catch times that lean on the server's.
        command += ["-k", "", "-c", "fsync=off", "-c", "timezone=Asia/Tokyo"]
        with Process(command, stop_signal=signal.SIGINT, **options) as server:
            server.expect("ready to accept connections")
            yield f"postgresql://modelcap@127.0.0.1:{port}"


@pytest.fixture
def postgres_url(postgres_server):
    """A new, empty database."""
    name = f"test_{uuid.uuid4().hex}"
    with psycopg.connect(f"{postgres_server}/postgres", autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}")
    return f"{postgres_server}/{name}"


@pytest.fixture(params=["sqlite", "postgres"])
def settings(request, tmp_path):
    url = request.getfixturevalue("postgres_url") if request.param == "postgres" else None
    return Settings(database_url=url, redis_url=None, data_dir=tmp_path)


@pytest.fixture
def database(settings):
    """A migrated database of each kind."""
    with closing(Database(settings)) as migrated:
        upgrade(migrated)
        yield migrated
