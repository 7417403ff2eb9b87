"""What a study is given, and what it gives back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from modelcap.errors import InputError
from modelcap.market import Chain, Curve, Series
from modelcap.specs.job import Estimate, Request, Result

# Called between blocks of work with the fraction done, which never falls, and a few words on the
# stage. It is called on the thread that started the study, and may raise to stop the study.
Progress = Callable[[float, str], None]


def within(progress: Progress, start: float, end: float) -> Progress:
    """The progress of a part that covers `start` to `end` of the whole."""
    return lambda done, words: progress(start + done * (end - start), words)


def stage(progress: Progress, start: float, end: float, words: str) -> Callable[[float], None]:
    """The same, for a part that is one stage."""
    return lambda done: within(progress, start, end)(done, words)


@dataclass(frozen=True)
class PreviousJob:
    """An earlier job of the same kind that succeeded. Its request and result are as in JSON."""

    request: dict[str, Any]
    result: dict[str, Any]
    tables: dict[str, pl.DataFrame]


@dataclass(frozen=True)
class Data:
    """What a request's fields `<name>_id` refer to; see `Request.data_ids`."""

    chain: Chain | None = None
    series: Series | None = None
    rate_series: Series | None = None
    curve: Curve | None = None
    previous_job: PreviousJob | None = None

    def require_chain(self) -> Chain:
        if self.chain is None:
            raise InputError("the request has a chain_id, but no chain was given")
        return self.chain


@dataclass(frozen=True)
class Outcome:
    """A finished study. Tables hold no NaN: a figure that does not exist is null."""

    result: Result
    tables: dict[str, pl.DataFrame] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    request: Request | None = None
    """The request with its defaults filled in. `run` sets it, and a study need not."""


def estimate_columns(name: str, estimates: Sequence[Estimate]) -> dict[str, list[float]]:
    """A table's column of simulated figures, and beside it their standard errors."""
    return {
        name: [estimate.value for estimate in estimates],
        f"{name}_std_error": [estimate.std_error for estimate in estimates],
    }
