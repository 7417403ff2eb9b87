"""The kinds of market data. A new kind is one line here, and gets its routes and storage."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Protocol

from pydantic import ValidationError

from modelcap import Chain, Curve, InputError, Series, read_chain, read_curve, read_series
from modelcap.specs.base import Spec, describe_errors
from modelcap.specs.chain import ChainOptions, ChainSummary
from modelcap.specs.curve import CurveOptions, CurveSummary
from modelcap.specs.series import SeriesOptions, SeriesSummary


class Dataset(Protocol):
    @property
    def id(self) -> str: ...

    @property
    def summary(self) -> Spec: ...

    def to_bytes(self) -> bytes: ...


@dataclass(frozen=True)
class DataKind:
    route: str
    options: type[Spec]
    summary: type[Spec]
    read: Callable[..., Dataset]
    from_bytes: Callable[[bytes], Dataset]

    def parse_options(self, pairs: Iterable[tuple[str, str]]) -> dict[str, Any]:
        return parse_options(self.options, pairs)


def parse_options(spec: type[Spec], pairs: Iterable[tuple[str, str]]) -> dict[str, Any]:
    """A reader's keyword arguments, from the text of a query or a command line."""
    texts: dict[str, str] = {}
    for name, text in pairs:
        if name not in spec.model_fields:
            raise InputError(f"{name}: unknown option; choose from {', '.join(spec.model_fields)}")
        if name in texts:
            raise InputError(f"{name}: given more than once")
        texts[name] = text
    try:
        return spec.model_validate(texts).model_dump(exclude_unset=True)
    except ValidationError as error:
        raise InputError(describe_errors(error.errors())) from None


# The one name in `Request.data_ids` that refers to a job, and not to market data.
PREVIOUS_JOB = "previous_job"

DATA_KINDS = {
    "chain": DataKind("chains", ChainOptions, ChainSummary, read_chain, Chain.from_bytes),
    "series": DataKind("series", SeriesOptions, SeriesSummary, read_series, Series.from_bytes),
    "curve": DataKind("curves", CurveOptions, CurveSummary, read_curve, Curve.from_bytes),
}


def kind_of(name: str) -> str:
    """The kind that `Data.<name>` and a request's `<name>_id` refer to: the name's last word."""
    return name.rpartition("_")[2]
