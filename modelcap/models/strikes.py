"""Strikes grouped by maturity, so that work on one expiry serves all its strikes."""

import numpy as np

from modelcap.arrays import Floats


class Strikes:
    """Pairs of a positive maturity and ln(strike / forward), sorted by maturity."""

    def __init__(self, maturity: Floats, log_strike: Floats) -> None:
        if np.any(np.diff(maturity) < 0):
            raise ValueError("strikes must be sorted by maturity")
        self.maturity = np.ascontiguousarray(maturity, dtype=np.float64)
        self.log_strike = np.ascontiguousarray(log_strike, dtype=np.float64)
        self.expiries, first, self.expiry_of = np.unique(
            self.maturity, return_index=True, return_inverse=True
        )
        self.ends = np.append(first, len(maturity))
        self.farthest = np.maximum.reduceat(np.abs(self.log_strike), first)

    def __len__(self) -> int:
        return len(self.maturity)
