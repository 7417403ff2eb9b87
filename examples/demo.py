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

from app.console import print_summary, print_warnings
from modelcap.studies import KINDS
from modelcap_client import Client, ModelcapError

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


def main() -> None:
    request = json.loads((HERE / "short_digital_put.json").read_text())
    with embedded_service() as url, Client(url) as client:
        print(f"Started the service on {url}.\n")

        chain = client.upload_chain(HERE / "sample_chain.csv")
        print(
            f"POST /v1/chains: a generated sample, not market data. {chain['quotes_kept']} quotes, "
            f"{len(chain['expiries'])} expiries, spot {chain['spot']:g}."
        )
        print(
            "POST /v1/capital-charges: short a digital put that pays 1,000,000 if the spot is "
            "below 90 in six months.\nOn the first run the worker compiles its kernels first.\n",
            flush=True,
        )
        job = client.run("capital-charges", {"chain_id": chain["id"], **request}, progress=True)

    print_summary(KINDS[job.kind].result.model_validate(job.result).summary())
    print_warnings(job.warnings)
    print(f"\nComputed in {job.json['compute_seconds']:.1f} s.")


if __name__ == "__main__":
    try:
        main()
    except ModelcapError as error:
        sys.exit(f"error: {error}")
