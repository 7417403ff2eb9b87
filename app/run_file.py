"""`modelcap run`: one job from files, in this process."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from app.console import print_summary, print_warnings, progress_bar
from app.datakinds import DATA_KINDS, kind_of, parse_options
from app.strict_json import parse_object
from modelcap import InputError, run
from modelcap.market.positions import summarise_positions
from modelcap.specs.positions import PositionsOptions
from modelcap.studies import KINDS

# A data file, if one is given, and its reading options as NAME=VALUE.
DataFile = tuple[Path | None, list[str]]


def run_file(
    kind: str, request_file: Path, files: Mapping[str, DataFile], positions: DataFile, as_json: bool
) -> None:
    request = _with_positions(parse_object(_content(request_file)), *positions)
    data = {name: _read(name, *file) for name, file in files.items()}
    for name, dataset in data.items():
        if dataset is not None:
            print_warnings(dataset.summary.warnings)
        elif _needs(kind, request, f"{name}_id"):
            raise InputError(f"the request needs a {name}; give it with {_flag(name)} FILE")
    with progress_bar() as progress:
        outcome = run(kind, request, progress=progress, **data)
    if as_json:
        print(outcome.result.model_dump_json(indent=2))
    else:
        print_summary(outcome.result.summary())
    print_warnings(outcome.warnings)


def _needs(kind: str, request: Mapping[str, Any], id_field: str) -> bool:
    field = KINDS[kind].request.model_fields.get(id_field) if kind in KINDS else None
    return field is not None and (field.is_required() or request.get(id_field) is not None)


def _with_positions(
    request: dict[str, Any], file: Path | None, options: list[str]
) -> dict[str, Any]:
    pairs = _option_pairs("positions", file, options)
    if file is None:
        return request
    if "positions" in request:
        raise InputError("the request has positions of its own; leave out those or --positions")
    book = summarise_positions(_content(file), **parse_options(PositionsOptions, pairs))
    print_warnings(book.warnings)
    return request | book.model_dump(mode="json", include={"positions"}, exclude_none=True)


def _read(name: str, file: Path | None, options: list[str]) -> Any:
    kind, pairs = DATA_KINDS[kind_of(name)], _option_pairs(name, file, options)
    return None if file is None else kind.read(_content(file), **kind.parse_options(pairs))


def _option_pairs(name: str, file: Path | None, options: list[str]) -> list[tuple[str, str]]:
    if file is None and options:
        raise InputError(f"{_flag(name)}-option needs {_flag(name)} FILE")
    pairs = []
    for option in options:
        key, equals, value = option.partition("=")
        if not equals:
            raise InputError(f"{_flag(name)}-option: {option!r} should be NAME=VALUE")
        pairs.append((key, value))
    return pairs


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _content(file: Path) -> bytes:
    try:
        return file.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}") from None
