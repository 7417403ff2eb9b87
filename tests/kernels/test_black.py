import numpy as np
import pytest
import QuantLib as ql
from hypothesis import assume, given
from hypothesis import strategies as st

from modelcap.kernels import black


@given(st.floats(-3, 3), st.floats(0.001, 5))
def test_time_value_is_quantlibs_and_inverts(log_strike, stdev):
    k = np.array([log_strike])
    value = black.time_values(k, np.array([stdev]))
    right = ql.Option.Call if log_strike > 0 else ql.Option.Put
    assert value[0] == pytest.approx(ql.blackFormula(right, np.exp(k[0]), 1.0, stdev), abs=1e-14)
    assume(value[0] > 1e-100)
    assert black.implied_stdevs(k, value)[0] == pytest.approx(stdev, rel=1e-9)


def test_values_beyond_the_bounds_have_no_volatility():
    found = black.implied_stdevs(np.zeros(3), np.array([0.0, -1.0, 1.0]))
    assert found.tolist() == [0.0, 0.0, black.MAX_STDEV]
