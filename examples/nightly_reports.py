"""A nightly run: charge every book on the day's chain, then save the reports for that date.

    python examples/nightly_reports.py CHAIN BOOK... --out FOLDER

Each BOOK is a file of positions, and its name is the book's. MODELCAP_URL and MODELCAP_API_KEY name
the service. Running it again is safe: the service answers a repeated request from its stored
result. A book that fails does not stop the others, and the script then exits with 1.
"""

import argparse
import sys
from pathlib import Path

from modelcap_client import Client, ModelcapError


def charge_books(client: Client, request: dict, books: list[Path]) -> dict[str, Exception]:
    """The books that failed. All are submitted first, so that every worker is busy."""
    jobs, failures = {}, {}
    for file in books:
        try:
            read = client.read_positions(file)
            warn(f"{file.stem}: {warning}" for warning in read["warnings"])
            book = {"label": file.stem, "positions": read["positions"]}
            jobs[file.stem] = client.submit("capital-charges", request | book)
        except (ModelcapError, OSError) as error:
            failures[file.stem] = error
    for name, job in jobs.items():
        try:
            warn(f"{name}: {warning}" for warning in client.wait(job).warnings)
        except ModelcapError as error:
            failures[name] = error
    return failures


def warn(warnings) -> None:
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)


def main(arguments: argparse.Namespace) -> int:
    arguments.out.mkdir(parents=True, exist_ok=True)
    with Client(retry_seconds=600) as client:  # outlasts a restart of the service
        chain = client.upload_chain(arguments.chain)
        warn(chain["warnings"])
        date = chain["dates"][-1]
        request = {"chain_id": chain["id"], "simulation": {"paths": arguments.paths}}
        failures = charge_books(client, request, arguments.books)

        for name in ("charges", "ava"):
            for format in ("csv", "xlsx"):
                content = client.report_file(name, format, date=date)
                (arguments.out / f"{name}-{date}.{format}").write_bytes(content)
        charges, ava = client.report("charges", date=date), client.report("ava", date=date)

    warn(dict.fromkeys(charges["warnings"] + ava["warnings"]))
    for row in charges["rows"]:
        charge = row["capital_charge"]
        print(f"{row['book']}: charge {charge['value']:,.0f} ± {charge['std_error']:,.0f}")
    print(f"Aggregated model risk AVA on {date}: {ava['total_aggregated_ava']:,.0f}")
    for name, error in failures.items():
        print(f"error: {name}: {error}", file=sys.stderr)
    return 1 if failures else 0


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("chain", type=Path)
    parser.add_argument("books", type=Path, nargs="+")
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--paths", type=int, default=200_000)
    given = parser.parse_args()
    if len({file.stem for file in given.books}) < len(given.books):
        parser.error("two books have the same name")
    try:
        sys.exit(main(given))
    except (ModelcapError, OSError) as error:
        sys.exit(f"error: {error}")
