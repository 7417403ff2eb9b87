"""Compares a replay with the job that it repeats, exactly."""

from collections.abc import Iterator, Mapping
from itertools import chain, islice
from typing import Any

import polars as pl

from modelcap.studies.study import PreviousJob

_MOST = 20


def differences(
    then: PreviousJob, result: dict[str, Any], tables: Mapping[str, bytes]
) -> list[str]:
    frames = {name: pl.read_parquet(parquet) for name, parquet in tables.items()}
    found = chain(_in_json("result", then.result, result), _in_tables(then.tables, frames))
    return list(islice(found, _MOST))


def _in_json(place: str, then: Any, now: Any) -> Iterator[str]:
    if isinstance(then, dict) and isinstance(now, dict):
        for name in then | now:
            yield from _in_json(f"{place}.{name}", then.get(name), now.get(name))
    elif isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        for index, pair in enumerate(zip(then, now, strict=True)):
            yield from _in_json(f"{place}[{index}]", *pair)
    elif then != now:
        yield f"{place}: was {then!r:.60}, is {now!r:.60}"


def _in_tables(then: dict[str, pl.DataFrame], now: dict[str, pl.DataFrame]) -> Iterator[str]:
    for name in then | now:
        if name not in then or name not in now:
            yield f"table {name}: is {'new' if name in now else 'missing'}"
        elif (then[name].columns, then[name].height) != (now[name].columns, now[name].height):
            yield f"table {name}: has other rows or columns"
        elif unlike := [each.name for each in then[name] if not each.equals(now[name][each.name])]:
            yield f"table {name}: differs in {', '.join(unlike)}"
