"""What happens to a leg along a stretch of paths: its barrier and its dates."""

from bisect import bisect

import numpy as np

from modelcap.arrays import Floats
from modelcap.claims.leg import Leg, LegState
from modelcap.kernels.barriers import knock_out
from modelcap.models.grid import SAME_TIME
from modelcap.models.paths import Stretch


def position_on(leg: Leg, stretch: Stretch, row: int, state: LegState) -> Floats:
    return stretch.log_level[row] + (stretch.log_forward[row] if leg.follows_spot else state.offset)


def follow(
    leg: Leg, stretch: Stretch, last: int, state: LegState, paid: Floats
) -> tuple[Floats, Floats | None]:
    """Moves the state on to row `last`, adding to `paid` in today's money.

    Gives the scales on each row, after its events, and the offsets if the leg uses them.
    """
    barrier, scales = leg.knock_out, np.empty((last + 1, len(paid)))
    offsets = None if leg.follows_spot else np.empty_like(scales)
    first, end = (bisect(leg.dates, stretch.times[row] + SAME_TIME) for row in (0, last))
    stops = [(date, stretch.row_at(leg.dates[date])) for date in range(first, end)]
    row = 0
    for date, stop in [*stops, (None, last)]:
        if offsets is not None:
            offsets[row : stop + 1] = state.offset
        scales[row : stop + 1 if barrier is None else row + 1] = state.scale
        if barrier is not None:
            discounts = stretch.discounts[row : stop + 1]
            rebates = 0.5 * barrier.rebate * (discounts[1:] + discounts[:-1])
            reached, after = stretch.extremes[int(barrier.side > 0), row:stop], scales[row + 1 :]
            knock_out(reached, barrier.position, barrier.side, rebates, state.scale, after, paid)
        if date is not None:
            position = position_on(leg, stretch, stop, state)
            paid += stretch.discounts[stop] * leg.observe(date, position, state)
        row = stop
    return scales, offsets
