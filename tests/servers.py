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
from contextlib import ExitStack, closing, contextmanager, suppress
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
        time.sleep(0.05)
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


def holder_id(http, job_id, attempt=1):
    """The process that runs a job, once that attempt is under way."""

    def look():
        record = http.get(f"/v1/jobs/{job_id}/audit").json()
        assert record["finished_at"] is None, record
        return record["attempts"] >= attempt and record["worker"]

    return int(eventually(look, f"attempt {attempt}").rpartition(":")[2])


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

    def workers(self):
        """The processes that have said in this log that they are ready for jobs."""
        return [int(id) for id in re.findall(r'"process": (\d+), "message": "ready', self.log())]

    def stop(self):
        self.popen.send_signal(self._stop_signal)
        with suppress(subprocess.TimeoutExpired):
            self.popen.wait(PATIENCE_SECONDS / 3)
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


def key_by_command(role, **settings):
    """The headers that the holder of a key from `modelcap keys create` sends."""
    command = [BIN / "modelcap", "keys", "create", "operator", "--role", role]
    key = subprocess.check_output(command, env=environment(**settings), text=True).strip()
    return {"Authorization": f"Bearer {key}"}


def has_servers():
    return bool(_find("initdb") and _find("redis-server"))


def _find(name):
    debian = sorted(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"))
    return shutil.which(name) or (debian and debian[-1])


def _program(name):
    if not (found := _find(name)):
        pytest.skip(f"{name} is not installed, and this test needs a real server")
    return str(found)


@contextmanager
def redis_server(port):
    """An empty Redis. Leaving kills it, and it has saved nothing."""
    command = [_program("redis-server"), "--bind", "127.0.0.1", "--port", str(port), "--save", ""]
    with (
        tempfile.TemporaryDirectory() as folder,
        Process(command, stop_signal=signal.SIGKILL, cwd=folder) as server,
    ):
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


class Postgres:
    """A server of its own, which can be stopped and started again on the same data."""

    def __init__(self):
        self._initdb = Path(_program("initdb")).resolve()
        self._port = free_port()
        self.url = f"postgresql://modelcap@127.0.0.1:{self._port}"

    def __enter__(self):
        self._stack = ExitStack()
        # Not under pytest's own folder, which another user cannot enter.
        folder = self._stack.enter_context(tempfile.TemporaryDirectory())
        self._options = {"cwd": folder}
        if os.geteuid() == 0:  # Postgres refuses to run as root
            shutil.chown(folder, "nobody")
            self._options["user"] = "nobody"
        subprocess.run(
            [
                self._initdb,
                "-D",
                "data",
                "-U",
                "modelcap",
                "-A",
                "trust",
                "-E",
                "UTF8",
                "--no-sync",
            ],
            env={"LC_ALL": "C"},
            check=True,
            stdout=subprocess.DEVNULL,
            **self._options,
        )
        self.start()
        return self

    def __exit__(self, *_):
        self._stack.close()

    def start(self):
        command = [self._initdb.with_name("postgres"), "-D", "data", "-h", "127.0.0.1", "-k", ""]
        # A zone far from UTC, to catch times that lean on the server's.
        command += ["-p", str(self._port), "-c", "fsync=off", "-c", "timezone=Asia/Tokyo"]
        # SIGQUIT ends it with no checkpoint, as a crash does.
        process = Process(command, stop_signal=signal.SIGQUIT, **self._options)
        self.process = self._stack.enter_context(process)
        process.expect("ready to accept connections")


@pytest.fixture(scope="session")
def postgres_server():
    with Postgres() as server:
        yield server.url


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
