import json
import re
import signal
import socket
import sys
from pathlib import Path

import pytest

import modelcap
from app import cli, settings
from tests.samples import SAMPLE_CHAIN, VALUATION, VALUATION_PRICE


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    """Runs `modelcap` in this process, and gives its exit value, output and errors."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    monkeypatch.setattr(cli, "start_logging", lambda: None)
    for name in ("DATABASE_URL", "REDIS_URL", "THREADS"):
        monkeypatch.delenv(f"MODELCAP_{name}", raising=False)
    monkeypatch.setenv("MODELCAP_DATA_DIR", str(tmp_path))
    Path("valuation.json").write_text(json.dumps(VALUATION))
    Path("fit.json").write_text('{"family": "black_scholes"}')
    Path("by_id.json").write_text('{"family": "black_scholes", "chain_id": "abc"}')
    Path("broken.json").write_text("{")
    Path("chain.csv").write_bytes(SAMPLE_CHAIN.read_bytes())

    def run(line):
        monkeypatch.setattr(sys, "argv", ["modelcap", *line.split()])
        with pytest.raises(SystemExit) as stopped:
            cli.main()
        return stopped.value.code, *capsys.readouterr()

    return run


def test_run_prints_only_json_when_asked(command):
    code, out, _ = command("run valuations valuation.json --json")
    assert (code, json.loads(out)["prices"]) == (0, [pytest.approx(VALUATION_PRICE)])


def test_run_prints_the_summary_of_a_chain_read_with_options(command):
    code, out, _ = command("run calibrations fit.json --chain chain.csv --chain-option rate=0.2")
    chain = modelcap.read_chain(SAMPLE_CHAIN, rate=0.2)
    summary = modelcap.run(
        "calibrations", {"family": "black_scholes"}, chain=chain
    ).result.summary()
    assert code == 0
    assert summary.headline in out
    assert summary.sections[0].rows[0][1] in out


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("run prices valuation.json", "choose from valuations"),
        ("run valuations absent.json", "cannot read absent.json"),
        ("run valuations broken.json", "not valid JSON"),
        ("run valuations fit.json", "market: Field required"),
        ("run calibrations fit.json", "--chain FILE"),
        ("run calibrations by_id.json", "--chain FILE"),
        ("run calibrations fit.json --chain absent.csv", "cannot read absent.csv"),
        ("run calibrations fit.json --chain-option spot=1", "needs --chain"),
        ("run calibrations fit.json --chain chain.csv --chain-option spot", "NAME=VALUE"),
        ("run calibrations fit.json --chain chain.csv --chain-option sopt=1", "sopt: unknown"),
        ("keys create a --role admin --all-desks", "for a reader"),
        ("keys revoke nobody", "no key has"),
        ("worker", "MODELCAP_REDIS_URL"),
        ("migrate --data-dir chain.csv", "cannot make the data folder"),
    ],
)
def test_an_error_is_one_line(command, line, cause):
    message, out, _ = command(line)
    assert message.startswith("error: ")
    assert cause in message
    assert "\n" not in message
    assert out == ""


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"REDIS_URL": "redis://127.0.0.1"}, "set both"),
        ({"DATABASE_URL": "mysql://me:hidden@127.0.0.1/x"}, "MODELCAP_DATABASE_URL: should start"),
        ({"CORS_ORIGINS": "https://a.example.com,*"}, "MODELCAP_CORS_ORIGINS: should be origins"),
        ({"MAX_ROWS": "many"}, "MODELCAP_MAX_ROWS"),
        ({"THREADS": "0"}, "MODELCAP_THREADS"),
    ],
)
def test_bad_settings_are_named(command, monkeypatch, variables, cause):
    for name, value in variables.items():
        monkeypatch.setenv(f"MODELCAP_{name}", value)
    message, *_ = command("migrate")
    assert cause in message
    assert "hidden" not in message


def test_a_database_that_is_down_is_named_without_its_password(command, monkeypatch):
    with socket.socket() as refusing:
        refusing.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{refusing.getsockname()[1]}"
        monkeypatch.setenv("MODELCAP_DATABASE_URL", f"postgresql://me:hidden@{address}/x")
        monkeypatch.setenv("MODELCAP_REDIS_URL", f"redis://{address}")
        message, *_ = command("migrate")
    assert "cannot use the database" in message
    assert "hidden" not in message


def test_keys_are_made_listed_and_revoked(command):
    made = [
        command(f"keys create {line}")
        for line in ("a --role admin --desk fx", "a --role reader --all-desks", "b --role analyst")
    ]
    assert all(re.fullmatch(r"mc_\w{64}\n", out) for _, out, _ in made)
    assert "several keys" in command("keys revoke a")[0]
    assert command("keys revoke b")[0] == 0
    rows = [line.split() for line in command("keys list")[1].splitlines()[2:]]
    assert [row[1:4] for row in rows] == [
        ["a", "admin", "fx"],
        ["a", "reader", "(all)"],
        ["b", "analyst", "default"],
    ]
    assert [len(row) for row in rows] == [6, 6, 8]  # with a date and time of revocation
    assert rows[0][0] in command(f"keys revoke {rows[0][0]}")[1]


def test_a_port_in_use_is_named(command):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        message, *_ = command(f"serve --port {port}")
    assert message == f"error: cannot listen on 127.0.0.1:{port}: Address already in use"


@pytest.mark.parametrize(
    ("cores", "threads", "expected"), [(2, None, (1, "2")), (16, None, (4, "4")), (8, 1, (8, "1"))]
)
def test_workers_share_the_cores(monkeypatch, cores, threads, expected):
    monkeypatch.setattr(settings, "_cores", lambda: cores)
    chosen = settings.Settings(threads=threads)
    workers = chosen.default_workers()
    assert (workers, chosen.worker_environment(workers)["MODELCAP_THREADS"]) == expected
