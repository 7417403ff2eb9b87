"""Risk measures of a sample of losses, and the static hedges that minimise them."""
