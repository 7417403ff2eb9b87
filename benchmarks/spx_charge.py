"""The shortest request on the SPX chain of 2023-03-13: a short six-month digital put."""

import modelcap
from benchmarks.harness import best_time, market_file, peak_megabytes, show
from modelcap.studies.warmup import warm_up
from tests.cases import SPX_FILE, claim, short


def main() -> None:
    chain = modelcap.read_chain(market_file(SPX_FILE))
    request = {"positions": short(claim("digital", "put", 3500, 0.5))}
    warm_up()
    seconds, outcome = best_time(lambda: modelcap.run("capital-charges", request, chain=chain), 1)
    charge = outcome.result.capital_charge
    error = f"{charge.std_error / charge.value:.2%}"
    row = [f"{seconds:.2f}", f"{peak_megabytes():.0f}", str(charge), error]
    show(__doc__, ["seconds, warm", "peak MB", "charge", "standard error"], [row])


if __name__ == "__main__":
    main()
