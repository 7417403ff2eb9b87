"""Market data, and the readers that make it from files."""

from modelcap.market.chain import Chain, read_chain

__all__ = ["Chain", "read_chain"]
