"""A desk: a pricing model made definite, which prices claims and chooses their hedges."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

from modelcap.calibration.fitting import fit_family
from modelcap.calibration.local_vol import fit_local_vol
from modelcap.calibration.objectives import Target
from modelcap.calibration.selection import select_quotes
from modelcap.claims import build_contract
from modelcap.claims.barrier import Barrier
from modelcap.claims.contract import Contract, Linear, Piece
from modelcap.claims.induction import grid_size
from modelcap.claims.leg import Leg
from modelcap.claims.terminal import European, Terminal
from modelcap.errors import InputError, naming
from modelcap.hedging.black_scholes import ContinuousHedge, DeltaHedge, RemarkedHedge
from modelcap.hedging.hedge import Hedge, Holding, Replication
from modelcap.hedging.semi_static import SemiStaticHedge
from modelcap.hedging.tabulated import TableHedge, VarianceRisk
from modelcap.hedging.vega import VegaHedge
from modelcap.market.quotes import ChainDay
from modelcap.models import FAMILIES
from modelcap.models.black_scholes import BlackScholes
from modelcap.models.dynamics import Dynamics
from modelcap.models.grid import SAME_TIME, TRADING_DAYS_PER_YEAR, TimeGrid
from modelcap.models.model import Model
from modelcap.models.smile import Smile
from modelcap.parallel import map_locally
from modelcap.specs import claims
from modelcap.specs.market import QuoteFilter
from modelcap.specs.pricing_models import HestonPricing, PricingModelSpec, Remarked

_FINENESSES = 4, 3, 2  # of the tables: the finest that fits the wanted memory
_WANTED_BYTES, _MOST_BYTES = 3e8, 1.5e9


class Hedged(NamedTuple):
    """One unit of a contract, sold."""

    price: float
    holdings: list[Holding]


class Desk:
    def __init__(self, spec: PricingModelSpec, day: ChainDay | None, continuous: bool) -> None:
        self.spec, self._day, self._continuous = spec, day, continuous
        self.rmse: float | None = None  # in price, where the model was fitted to the chain
        self.warnings: list[str] = []
        self._model = self._settle()

    def _settle(self) -> Dynamics | None:
        """The one model for all claims; None if each has its own volatility."""
        spec = self.spec
        family = FAMILIES.get("black_scholes" if spec.type == "remarked" else spec.type)
        if family and not spec.needs_chain:
            return family.from_spec(spec)
        if spec.type in ("implied_vol", "remarked"):
            return None
        assert self._day is not None  # the request was checked
        target = Target(select_quotes(self._day.quotes, QuoteFilter())[0])
        if family is None:
            surface, self.rmse, converged = fit_local_vol(target)
            self.warnings += (
                [] if converged else ["pricing model local_vol: the fit did not converge"]
            )
            return surface
        fit = fit_family(family, target)
        self.spec, self.rmse = spec.model_copy(update=fit.model.named_values), fit.mse**0.5
        self.warnings += [f"pricing model {warning}" for warning in fit.warnings]
        return fit.model

    @cached_property
    def _smile(self) -> Smile:
        assert self._day is not None
        return Smile(self._day.quotes)

    def model_for(self, contract: Contract) -> Dynamics:
        if self._model is not None:
            return self._model
        if isinstance(contract, Linear):
            return BlackScholes([0.0])  # any model will do
        return BlackScholes([self._smile.volatility(contract.maturity, contract.log_strike)])

    def price(self, contract: Contract) -> float:
        model = self.model_for(contract)
        return sum(units * piece.price(model) for units, piece in contract.pieces())

    def hedge(
        self,
        contracts: Sequence[Contract],
        semi_static: Sequence[bool],
        grid: TimeGrid,
        progress: Callable[[float], None],
    ) -> list[Hedged]:
        fineness = self._fineness(contracts, grid)

        def hedged(row: int) -> Hedged:
            contract, model = contracts[row], self.model_for(contracts[row])
            if contract.maturity <= SAME_TIME:
                return Hedged(self.price(contract), [])
            if semi_static[row] and isinstance(contract, Barrier) and not contract.is_crossed:
                sign = 1.0 if contract.terms.knock == "out" else -1.0
                hedge = SemiStaticHedge(contract, self._sigma_for, grid, fineness)
                return Hedged(self.price(contract), [(sign, hedge)])
            price, holdings = 0.0, []
            for units, piece in contract.pieces():
                one = self._hedge(piece, model, grid, fineness)
                price += units * (piece.value if isinstance(piece, Linear) else one.premium)
                holdings.append((units, one))
            return Hedged(price, holdings)

        return list(map_locally(hedged, range(len(contracts)), progress))

    def _sigma_for(self, contract: Contract) -> float:
        model = self.model_for(contract)
        assert isinstance(model, BlackScholes)  # the request was checked
        return model.sigma

    def _hedge(self, piece: Piece, model: Dynamics, grid: TimeGrid, fineness: int) -> Hedge:
        if isinstance(piece, Linear):
            return Replication(piece)
        if isinstance(piece, Terminal) and isinstance(model, BlackScholes):
            if isinstance(self.spec, Remarked):
                interval = self.spec.interval_days / TRADING_DAYS_PER_YEAR
                return RemarkedHedge(piece, model, grid, interval)
            return (ContinuousHedge if self._continuous else DeltaHedge)(piece, model)
        assert isinstance(piece, Leg)
        risk = self.spec.hedge if isinstance(self.spec, HestonPricing) else "minimum_variance"
        return TableHedge(piece, model, grid, fineness, VarianceRisk(risk))

    def _fineness(self, contracts: Sequence[Contract], grid: TimeGrid) -> int:
        model = self._model or BlackScholes([0.0])
        dates = sum(
            grid.trade_at(piece.maturity)
            for contract in contracts
            for _, piece in contract.pieces()
            if isinstance(piece, Leg)
            and not (isinstance(piece, Terminal) and isinstance(model, BlackScholes))
        )
        for fineness in _FINENESSES:
            positions, variances, _ = grid_size(model, fineness)
            # Four bytes a node for up to two tables, and one leg's working copies in double.
            size = (positions + 1) * (variances + 1) * (8 * dates + 32 * len(grid.trades))
            if size <= _WANTED_BYTES:
                return fineness
        if size > _MOST_BYTES and dates:
            raise InputError(
                f"the {self.spec.type} hedges would need {size / 1e9:.1f} GB of tables, over the "
                f"limit of {_MOST_BYTES / 1e9:g}; use fewer simulation.steps or split the book"
            )
        return fineness

    def vega_hedge(self, contracts: Sequence[Contract], grid: TimeGrid) -> VegaHedge | None:
        if not (isinstance(self.spec, HestonPricing) and self.spec.hedge == "delta_vega"):
            return None
        curve, terms = contracts[0].curve, self.spec.hedge_option
        if terms is None:
            maturity = min(1.5 * max(contract.maturity for contract in contracts), 50.0)
            terms = claims.European(
                right="call", strike=float(curve.forward(maturity)), maturity=maturity
            )
        with naming("pricing_model.hedge_option"):
            option = build_contract(terms, curve, self._day)
            if option.maturity <= grid.times[-1] + SAME_TIME:
                raise InputError(f"must mature after the horizon, {grid.times[-1]:.6g}")
        self.spec = self.spec.model_copy(update={"hedge_option": option.terms})
        assert isinstance(option, European)
        assert isinstance(self._model, Model)
        return VegaHedge(option, self._model, grid, self._fineness([option], grid))
