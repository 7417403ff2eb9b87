"""What the request and the result of every kind of job have in common."""

from dataclasses import dataclass, field

from modelcap.specs.base import Name, Spec

_MODEL_NAMES = {
    "black_scholes": "Black-Scholes",
    "hull_white": "Hull-White",
    "hull_white_2f": "Two-factor Hull-White",
    "non_markov": "Non-Markov",
    "ngarch": "NGARCH",
    "implied_vol": "Implied volatility",
    "local_vol": "Local volatility",
}


class Request(Spec):
    """A job's request. A field named `<name>_id` refers to the market data `Data.<name>`."""

    label: Name | None = None
    """Free text to find the job by, such as the name of a book."""

    def work(self) -> float:
        """Very roughly, the seconds that one core needs, as far as the request alone can tell.

        A service uses it to refuse what is too large, and to keep quick jobs from waiting.
        """
        return 0.1

    def data_ids(self) -> dict[str, str]:
        """The ids of the market data that the job reads, by name: `{"chain": "..."}`."""
        return {
            name.removesuffix("_id"): value
            for name, value in self
            if name.endswith("_id") and value is not None
        }


class Estimate(Spec):
    """A simulated figure."""

    value: float
    std_error: float

    def __str__(self) -> str:
        return f"{figure(self.value)} ± {figure(self.std_error, digits=2)}"


class RiskFigures(Spec):
    """Mean, value at risk and expected shortfall of a loss."""

    mean: Estimate
    var: Estimate
    es: Estimate


@dataclass(frozen=True)
class Section:
    """A small table of text for people to read."""

    title: str
    header: list[str]
    rows: list[list[str]]


@dataclass(frozen=True)
class Summary:
    """A result for people: its answer in a sentence, then the key figures."""

    headline: str
    sections: list[Section] = field(default_factory=list)


class Result(Spec):
    """A job's result. It stays small: anything long is a table."""

    def summary(self) -> Summary:
        raise NotImplementedError


def model_name(name: str) -> str:
    """A model's `type` as people write it."""
    return _MODEL_NAMES.get(name, name.capitalize())


def figure(value: float, digits: int = 4) -> str:
    """A number for people: `digits` significant digits, or whole with thousands separators."""
    rounded = f"{value:z.{digits}g}"
    return f"{value:,.0f}" if abs(float(rounded)) >= min(1000, 10**digits) else rounded
