"""The loss from hedging a claim in one model while the market follows another."""
