"""The compose file, with no Docker engine: its own commands and health checks, run natively."""

import os
import re
import shutil
import subprocess
import tomllib

import pytest
import yaml

from tests.samples import VALUATION, VALUATION_PRICE
from tests.servers import ROOT, Process, client, environment, finished, free_port, key_by_command

COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())
SERVICES = COMPOSE["services"]


def test_the_file_is_consistent():
    assert set(SERVICES) == {"api", "worker", "migration", "postgres", "redis"}
    for service in SERVICES.values():
        for name, wanted in service.get("depends_on", {}).items():
            assert ("healthcheck" in SERVICES[name]) == (wanted["condition"] == "service_healthy")
        for volume in service.get("volumes", []):
            assert volume.partition(":")[0] in COMPOSE["volumes"]

    version = ["docker", "compose", "version"]
    if shutil.which("docker") and subprocess.run(version, capture_output=True).returncode == 0:
        variables = {**os.environ, "POSTGRES_PASSWORD": "for-this-check"}
        subprocess.run(["docker", "compose", "config", "-q"], cwd=ROOT, env=variables, check=True)


def test_the_image_is_given_all_that_the_wheel_needs():
    copied = {
        source
        for line in (ROOT / "Dockerfile").read_text().splitlines()
        if line.startswith("COPY") and "--from" not in line
        for source in line.split()[1:-1]
    }
    rules = (ROOT / ".dockerignore").read_text().splitlines()
    assert copied == {rule[1:] for rule in rules if rule.startswith("!")}
    assert all((ROOT / source).exists() for source in copied)
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    packages = project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    assert {f"{package}/" for package in packages} <= copied


def test_the_commands_run_a_job(postgres_url, redis_url, tmp_path):
    port = str(free_port())
    addresses = {
        "postgresql://modelcap@postgres:5432/modelcap": postgres_url,
        "redis://redis:6379/0": redis_url,
        "0.0.0.0": "127.0.0.1",
        "8000": port,
        "$$": "$",
    }

    def native(text):
        return re.sub("|".join(map(re.escape, addresses)), lambda m: addresses[m[0]], text)

    def options(name):
        variables = {key: native(value) for key, value in SERVICES[name]["environment"].items()}
        return {"env": environment(**variables), "cwd": tmp_path}

    def command(name):
        return [native(word) for word in SERVICES[name]["command"]]

    def healthy(name):
        form, *words = map(native, SERVICES[name]["healthcheck"]["test"])
        check = subprocess.run(words, shell=form == "CMD-SHELL", **options(name))
        return check.returncode == 0

    subprocess.run(command("migration"), check=True, **options("migration"))
    with (
        Process(command("api"), **options("api")) as api,
        Process(command("worker"), **options("worker")) as worker,
        client(api.expect(r"listening on (\S+) ")[1]) as http,
    ):
        # It listens on loopback here, so this is what makes keys required, as in a container.
        analyst = key_by_command("analyst", **options("api")["env"])
        assert http.get("/v1/jobs").status_code == 401
        http.headers.update(analyst)
        job = finished(http, http.post("/v1/valuations", json=VALUATION))
        assert job["result"]["prices"] == [pytest.approx(VALUATION_PRICE)]
        assert worker.expect(f"job ended.*{job['id']}")
        assert healthy("api")
        assert healthy("worker")
        assert (api.stop(), worker.stop()) == (0, 0)
