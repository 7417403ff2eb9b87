"""The wheel, installed where the checkout cannot be imported."""

import json
import subprocess
import sys
import sysconfig
import venv

import pytest

from tests.samples import VALUATION, VALUATION_PRICE
from tests.servers import ROOT, environment, finished, serving


def output(*command, cwd):
    return subprocess.check_output(command, cwd=cwd, env=environment(PYTHONPATH=""), text=True)


def test_serve_and_run_work_from_the_wheel(tmp_path, monkeypatch):
    # numba caches by source path, so each run would leave another copy in the user's cache.
    monkeypatch.setenv("MODELCAP_KERNEL_CACHE", str(tmp_path / "kernels"))
    output(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path, cwd=ROOT)
    home = tmp_path / "venv"
    venv.create(home, symlinks=True)
    python, modelcap = home / "bin/python", home / "bin/modelcap"
    # Borrows the dependencies. Their folder's own .pth files, and so the checkout, stay unseen.
    [site] = home.glob("lib/*/site-packages")
    (site / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    output(python, "-m", "installer", *tmp_path.glob("*.whl"), cwd=tmp_path)
    where = output(python, "-c", "import migrations; print(migrations.__file__)", cwd=tmp_path)
    assert where.startswith(str(site))

    # A user's own project may well have a package of this name.
    (tmp_path / "app").mkdir()
    (tmp_path / "app/__init__.py").write_text("raise SystemExit('the wrong app')")
    (tmp_path / "request.json").write_text(json.dumps(VALUATION))

    arguments = ("--data-dir", "data", "--workers", 1)
    with serving(*arguments, program=modelcap, cwd=tmp_path, PYTHONPATH="") as (_, http):
        job = finished(http, http.post("/v1/valuations", json=VALUATION))
    printed = output(modelcap, "run", "valuations", "request.json", "--json", cwd=tmp_path)
    assert json.loads(printed) == job["result"]
    assert job["result"]["prices"] == [pytest.approx(VALUATION_PRICE)]
