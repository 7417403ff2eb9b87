"""The positions' values across the model set: the price range and the prudent valuation."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl

from modelcap.arrays import Floats, Ints
from modelcap.calibration.model_set import ModelSet
from modelcap.claims import PriceList
from modelcap.measures.prudent_value import adjustment
from modelcap.parallel import map_parts
from modelcap.specs.capital_charge_result import PriceRange
from modelcap.specs.prudent_valuation import PrudentSettings, PrudentValuation
from modelcap.studies.capital_charge.book import Book

_GRID_PRICES = 2_000  # finite-difference prices to spend on a calibrated set
_FEWEST_PER_FAMILY = 4


@dataclass(frozen=True)
class Valuations:
    book: Book
    models: ModelSet
    premiums: Floats  # [model, position]; NaN for a model that was not priced
    std_errors: Floats  # [model]: a bound on that of the total; zero unless it is simulated
    warnings: list[str]

    @classmethod
    def of(cls, book: Book, models: ModelSet, progress: Callable[[float], None]) -> Self:
        """A book with many exotics is priced in only the first few of each family's sample."""
        price_list, families = PriceList(book.positions), models.families.values()
        each = len(models.models)
        if models.fits and price_list.grid_count:
            each = max(_GRID_PRICES // (price_list.grid_count * len(families)), _FEWEST_PER_FAMILY)
        priced = [int(row) for rows in families for row in rows[:each]]
        found = map_parts(lambda i: price_list.estimates(models.models[i], True), priced, progress)
        estimates = np.full((len(models.models), 2, len(book.positions)), np.nan)
        estimates[priced] = list(found)
        caveats = {caveat for model in models.models for caveat in price_list.caveats(model)}
        premiums, errors = estimates[:, 0] * book.sold, estimates[:, 1] @ np.abs(book.sold)
        return cls(book, models, premiums, errors, sorted(caveats))

    @property
    def totals(self) -> Floats:
        return self.premiums.sum(axis=1)

    def mean_premiums(self) -> Floats:
        """By position, over the models that were priced."""
        weights = self.models.weights * np.isfinite(self.totals)
        return weights @ np.nan_to_num(self.premiums) / weights.sum()

    def price_range(self, rows: Ints | slice = slice(None)) -> PriceRange:
        return PriceRange(low=np.nanmin(self.totals[rows]), high=np.nanmax(self.totals[rows]))

    def prudent(
        self, own_premiums: Floats, settings: PrudentSettings
    ) -> tuple[PrudentValuation, pl.DataFrame]:
        """Against a pricing model's premiums: for the book, and a table by position."""
        weights = self._plausible_weights(settings.fit_tolerance)
        values, counted = -self.premiums[weights > 0], weights[weights > 0]
        each = [
            adjustment(-premium, column, counted, settings)
            for premium, column in zip(own_premiums, values.T, strict=True)
        ]
        result = PrudentValuation(
            book=adjustment(-own_premiums.sum(), values.sum(axis=1), counted, settings),
            total_method_1=sum(one.method_1 for one in each),
            total_method_2=sum(one.method_2 for one in each),
            families=[name for name, rows in self.models.families.items() if weights[rows].any()],
        )
        table = pl.from_dicts([dict(one) for one in each])
        return result, table.insert_column(0, pl.Series("id", self.book.ids))

    def _plausible_weights(self, tolerance: float) -> Floats:
        """Equal for each family that fits well enough, since AIC leaves only one."""
        models, misfits = self.models, self.models.misfits
        if misfits is None or (not models.fits and models.weighting in ("given", "equal")):
            return models.weights
        rmses = {n: min(misfits[row].rmse for row in rows) for n, rows in models.families.items()}
        allowed = tolerance * min(rmses.values())
        if self.book.day:  # a fit as close as the quotes are precise is good enough
            spreads = self.book.day.quotes.ask - self.book.day.quotes.bid
            allowed = max(allowed, 0.5 * float(np.median(spreads)))
        weights = np.zeros(len(misfits))
        for name, rows in models.families.items():
            if rmses[name] <= allowed:
                shares = models.family_weights[rows] * np.isfinite(self.totals[rows])
                weights[rows] = shares / shares.sum()
        return weights / weights.sum()
