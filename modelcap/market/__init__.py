"""Market data, and the readers that make it from files."""

from modelcap.market.chain import Chain, read_chain
from modelcap.market.curve import Curve, read_curve
from modelcap.market.positions import read_positions
from modelcap.market.series import Series, read_series

__all__ = ["Chain", "Curve", "Series", "read_chain", "read_curve", "read_positions", "read_series"]
