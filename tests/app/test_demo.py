import re
import subprocess
import sys

from tests.servers import PATIENCE_SECONDS, ROOT, environment


def test_the_demo_prints_a_charge(tmp_path):
    demo = subprocess.run(
        [sys.executable, ROOT / "examples/demo.py"],
        cwd=tmp_path,
        env=environment(),
        capture_output=True,
        text=True,
        timeout=PATIENCE_SECONDS,
    )
    assert demo.returncode == 0, demo.stderr
    assert "generated sample" in demo.stdout
    assert re.search(r"(?i)charge.* [\d,]+ ± [\d,]+", demo.stdout)
    assert re.search(r"\d+% ", demo.stderr)
