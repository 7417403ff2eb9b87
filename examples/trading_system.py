"""A trading system's call: what would one more trade add to a book's capital charge?

    python examples/trading_system.py CHAIN POSITIONS TRADE

TRADE is a file of positions too. MODELCAP_URL and MODELCAP_API_KEY name the service.
"""

import argparse
import sys

from modelcap_client import Client, ModelcapError


def main(arguments: argparse.Namespace) -> None:
    with Client() as client:
        chain = client.upload_chain(arguments.chain)
        book, trade = (client.read_positions(f) for f in (arguments.positions, arguments.trade))
        # No label: a what-if must not become the book's reported figure.
        request = {"chain_id": chain["id"], "simulation": {"paths": arguments.paths}}
        submitted = [
            client.submit("capital-charges", {**request, "positions": positions})
            for positions in (book["positions"], book["positions"] + trade["positions"])
        ]
        try:
            before, after = (client.wait(job, timeout=arguments.timeout) for job in submitted)
        except (ModelcapError, KeyboardInterrupt):
            for job in submitted:  # nobody will read a late answer
                if not client.job(job).ended:
                    client.cancel(job)
            raise
        positions = client.table(after, "positions")

    for warning in (*chain["warnings"], *book["warnings"], *trade["warnings"], *after.warnings):
        print(f"warning: {warning}", file=sys.stderr)
    for name, job in (("before", before), ("after", after)):
        charge = job.result["capital_charge"]
        print(f"Charge {name} the trade: {charge['value']:,.0f} ± {charge['std_error']:,.0f}")
    print("Contributions to the expected shortfall before any new static hedge:")
    for name, contribution in positions.select("id", "es_contribution").rows():
        print(f"  {name}: {contribution:,.0f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    for file in ("chain", "positions", "trade"):
        parser.add_argument(file)
    parser.add_argument("--paths", type=int, default=200_000)
    parser.add_argument("--timeout", type=float, default=300, help="seconds to wait for each job")
    try:
        main(parser.parse_args())
    except (ModelcapError, OSError) as error:
        sys.exit(f"error: {error}")
