import pytest

import modelcap
from modelcap.specs.job import figure
from tests.cases import MARKET, MODELS, black_scholes, charge, claim, generated_chain, short

PUT = claim("european", "put", 95, 1.0)


@pytest.fixture(scope="module")
def chain():
    return generated_chain(MODELS["heston"], days=(182, 365), strikes=15)


def over_a_day(chain, market_model, **request):
    request |= {"positions": short(PUT), "model_set": {"models": [{"model": market_model}]}}
    request |= {"horizon": 1 / 252, "simulation": {"paths": 10_000}}
    return modelcap.run("capital-charges", request, chain=chain)


@pytest.mark.parametrize("quantity", [-1, 1])
def test_only_a_sold_american_depends_on_anothers_exercise(quantity):
    position = {"quantity": quantity, "claim": claim("american", "put", 130, 1.0)}
    outcome = charge([position], black_scholes(0.35), paths=2000, steps=10, market=MARKET)
    assert any("sold American" in one for one in outcome.warnings) == (quantity < 0)


def test_a_misfit_that_remarking_books_at_once_is_named(chain):
    remarked = {"pricing_model": {"type": "remarked"}, "benchmarks": []}
    assert over_a_day(chain, MODELS["heston"], **remarked).warnings == []
    outcome = over_a_day(chain, black_scholes(0.3), **remarked)
    gap = outcome.result.price_range.low - outcome.result.premium
    assert outcome.result.levels[0].as_hedged.mean.value == pytest.approx(gap, rel=0.02)
    assert outcome.warnings[0].startswith(f"{figure(gap)} of the loss is no move in the market")


def test_each_pricing_model_has_its_own_cautions(chain):
    pricing = [{"type": "remarked"}, {"type": "implied_vol"}]
    warnings = over_a_day(chain, MODELS["heston"], pricing_model=pricing).warnings
    frozen = [one for one in warnings if "as if only the spot had moved" in one]
    assert [one.partition(":")[0] for one in frozen] == ["pricing_model[1]"]
