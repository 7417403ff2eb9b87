"""Start the embedded service, post a chain and a position over HTTP, and print the charge."""

import json
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import httpx

from app.console import print_summary, print_warnings, progress_bar
from modelcap.studies import KINDS

HERE = Path(__file__).parent


@contextmanager
def embedded_service() -> Iterator[str]:
    """The URL of `modelcap serve` on a free port, with a database that is thrown away."""
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as log:
        command = [Path(sys.executable).with_name("modelcap"), "serve", "--port", "0"]
        server = subprocess.Popen(
            [*command, "--workers", "1", "--data-dir", folder],
            env={**os.environ, "MODELCAP_DATABASE_URL": "", "MODELCAP_REDIS_URL": ""},
            stdout=subprocess.PIPE,
            stderr=log,
            text=True,
        )
        try:
            url = re.search(r"http://\S+", server.stdout.readline())
            if url is None:
                log.seek(0)
                sys.exit(f"The service did not start:\n{log.read()}")
            yield url[0]
        finally:
            server.terminate()
            server.communicate()


def answer(response: httpx.Response) -> dict[str, Any]:
    if response.is_error:
        sys.exit(f"{response.request.url.path}: {response.json()['detail']}")
    return response.json()


def main() -> None:
    request = json.loads((HERE / "short_digital_put.json").read_text())
    with embedded_service() as url, httpx.Client(base_url=url, timeout=60, trust_env=False) as http:
        print(f"Started the service on {url}.\n")

        chain = answer(http.post("/v1/chains", content=(HERE / "sample_chain.csv").read_bytes()))
        print(
            f"POST /v1/chains: a generated sample, not market data. {chain['quotes_kept']} quotes, "
            f"{len(chain['expiries'])} expiries, spot {chain['spot']:g}."
        )

        job = answer(http.post("/v1/capital-charges", json={"chain_id": chain["id"], **request}))
        print(
            "POST /v1/capital-charges: short a digital put that pays 1,000,000 if the spot is "
            "below 90 in six months.\n",
            flush=True,
        )

        with progress_bar() as show:
            while job["status"] in ("queued", "running"):
                waiting = "loading kernels; the first run compiles them"
                show(job["progress"], job["stage"] or ("starting" if job["attempts"] else waiting))
                job = answer(http.get(f"/v1/jobs/{job['id']}", params={"wait": 0.2}))

    if job["status"] != "succeeded":
        sys.exit(f"The job {job['status']}: {job['error']}")
    print_summary(KINDS[job["kind"]].result.model_validate(job["result"]).summary())
    print_warnings(job["warnings"])
    print(f"\nComputed in {job['compute_seconds']:.1f} s.")


if __name__ == "__main__":
    main()
