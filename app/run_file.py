"""`modelcap run`: one job from files, in this process."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from app.console import print_summary, print_warnings, progress_bar
from app.datakinds import DATA_KINDS
from app.strict_json import parse_object
from modelcap import InputError, run
from modelcap.studies import KINDS

# A data file, if one is given, and its reading options as NAME=VALUE.
DataFile = tuple[Path | None, list[str]]


def run_file(kind: str, request_file: Path, files: Mapping[str, DataFile], as_json: bool) -> None:
    request = parse_object(_content(request_file))
    data = {name: _read(name, *file) for name, file in files.items()}
    for name, dataset in data.items():
        if dataset is not None:
            print_warnings(dataset.summary.warnings)
        elif _needs(kind, request, f"{name}_id"):
            raise InputError(f"the request needs a {name}; give it with --{name} FILE")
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


def _read(name: str, file: Path | None, options: list[str]) -> Any:
    if file is None:
        if options:
            raise InputError(f"--{name}-option needs --{name} FILE")
        return None
    pairs = []
    for option in options:
        key, equals, value = option.partition("=")
        if not equals:
            raise InputError(f"--{name}-option: {option!r} should be NAME=VALUE")
        pairs.append((key, value))
    kind = DATA_KINDS[name]
    return kind.read(_content(file), **kind.parse_options(pairs))


def _content(file: Path) -> bytes:
    try:
        return file.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}") from None
