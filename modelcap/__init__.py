"""Model risk of option positions: data in, results out, with no server.

    chain = modelcap.read_chain("spx.csv")
    outcome = modelcap.run("capital-charges", {"positions": [...]}, chain=chain)

The names in `__all__` are the public library. Everything else may change between releases.
"""

from modelcap.errors import InputError
from modelcap.market import (
    Chain,
    Curve,
    Series,
    read_chain,
    read_curve,
    read_positions,
    read_series,
)
from modelcap.studies import Outcome, run

__version__ = "0.1.0"
__all__ = [
    "Chain",
    "Curve",
    "InputError",
    "Outcome",
    "Series",
    "read_chain",
    "read_curve",
    "read_positions",
    "read_series",
    "run",
]
