"""The base classes and number types that every spec shares."""

import datetime as dt
from collections.abc import Callable, Iterable, Mapping
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, Strict

DAYS_PER_YEAR = 365.0  # maturities are ACT/365
MAX_MATURITY = 50.0
_LEAST_PRICE = 1e-12


class Spec(BaseModel):
    """Immutable data that refuses unknown fields, NaN and infinity."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
    )


def describe_errors(errors: Iterable[Mapping[str, Any]], most: int = 5) -> str:
    """pydantic's validation errors as one line that names each field."""
    lines = []
    for error in errors:
        # A tag in angle brackets only tells the forms of a field apart.
        steps = [step for step in error["loc"] if not str(step).startswith("<")]
        place = "".join(f"[{p}]" if isinstance(p, int) else f".{p}" for p in steps)
        message = error["msg"].removeprefix("Value error, ")
        if error["type"] == "extra_forbidden":
            message = "unknown field"
        elif error["type"] == "greater_than_equal" and error["ctx"]["ge"] == _LEAST_PRICE:
            message = f"should be positive (at least {_LEAST_PRICE:g})"
        elif error["type"] == "union_tag_not_found":
            message = "give its type"
        elif error["type"] == "union_tag_invalid":
            found = error["ctx"]
            message = f"type is {found['tag']!r}, and should be one of {found['expected_tags']}"
        lines.append(f"{place.lstrip('.')}: {message}" if place else message)
    more = f"; and {len(lines) - most} more" if len(lines) > most else ""
    return "; ".join(lines[:most]) + more


def _decimal(name: str, limit: float) -> Callable[[float], float]:
    def check(value: float) -> float:
        if abs(value) >= limit:
            hint = f": did you mean {value / 100:g}?" if abs(value) < 100 * limit else ""
            raise ValueError(f"a {name} is a decimal, and {value:g} is {value * 100:g}%{hint}")
        return value

    return check


def _no_text_or_flag(value: object) -> object:
    if isinstance(value, str | bool):
        raise ValueError("should be a whole number")
    return value


def _no_timestamp(value: object) -> object:
    if not isinstance(value, str | dt.date) or (isinstance(value, str) and "-" not in value[1:]):
        raise ValueError("should be a date written YYYY-MM-DD")
    return value


def _in_years(value: float) -> float:
    if value > MAX_MATURITY:
        raise ValueError(f"is in years, at most {MAX_MATURITY:g}: is {value:g} in days?")
    return value


Number = Annotated[float, Strict()]
Whole = Annotated[int, BeforeValidator(_no_text_or_flag)]
Seed = Annotated[Whole, Field(ge=0, le=2**53)]
Date = Annotated[dt.date, BeforeValidator(_no_timestamp)]
Name = Annotated[str, Field(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f]+$")]
Price = Annotated[Number, Field(ge=_LEAST_PRICE, le=1e12)]
Quantity = Annotated[Number, Field(ge=-1e15, le=1e15)]
Years = Annotated[Number, Field(ge=0), AfterValidator(_in_years)]
Rate = Annotated[Number, AfterValidator(_decimal("rate", 1.0))]
Volatility = Annotated[Number, Field(ge=0), AfterValidator(_decimal("volatility", 5.0))]
Confidence = Annotated[Number, Field(ge=0.5), AfterValidator(_decimal("confidence level", 1.0))]
