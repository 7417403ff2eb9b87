"""A call or a put that may be exercised at any time."""

import numpy as np

from modelcap.claims.leg import OptionLeg
from modelcap.claims.terminal import European
from modelcap.models.dynamics import Dynamics


class American(OptionLeg):
    exercisable = True

    def price(self, model: Dynamics, quick: bool = False) -> float:
        # The grid's error may not take it below what it is worth for certain.
        european = European(self.terms, self.curve).price(model, quick)
        return max(super().price(model, quick), european, float(self.payoff(np.zeros(1))[0]))
