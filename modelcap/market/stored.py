"""The id and the stored form that chains, series and curves share.

The stored form is a zip file of `manifest.json` (kind, format, summary) and `table.parquet`.
A release that changes either must raise `FORMAT` and go on opening every earlier one.
"""

import hashlib
import io
import json
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, Self, TypeVar

import polars as pl
from pydantic import ValidationError

from modelcap.errors import InputError
from modelcap.specs.base import Spec, describe_errors
from modelcap.specs.files import FileSummary

FORMAT = 1

S = TypeVar("S", bound=Spec)
Summary = TypeVar("Summary", bound=FileSummary)


@dataclass(frozen=True, eq=False)
class Dataset(Generic[Summary]):
    """A file as it was read: the answer to its upload, and its figures."""

    summary: Summary
    table: pl.DataFrame

    _kind: ClassVar[str]
    _summary_type: ClassVar[type[Any]]

    @property
    def id(self) -> str:
        return self.summary.id

    def to_bytes(self) -> bytes:
        """The stored form, which every later release opens."""
        return pack(self._kind, self.summary, self.table)

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        return cls(*unpack(cls._kind, cls._summary_type, data))


def parse_options(spec: type[S], options: Mapping[str, Any]) -> S:
    try:
        return spec.model_validate(options)
    except ValidationError as error:
        raise InputError(describe_errors(error.errors())) from None


def content_id(kind: str, data: bytes, options: Spec) -> str:
    """Options at their defaults are left out, so that adding an option changes no id."""
    given = json.dumps(options.model_dump(mode="json", exclude_defaults=True), sort_keys=True)
    digest = hashlib.sha256(f"{kind}\n{given}\n".encode())
    digest.update(data)
    return digest.hexdigest()[:32]


def pack(kind: str, summary: Spec, table: pl.DataFrame) -> bytes:
    manifest = {"kind": kind, "format": FORMAT, "summary": summary.model_dump(mode="json")}
    parquet, stored = io.BytesIO(), io.BytesIO()
    table.write_parquet(parquet)
    with zipfile.ZipFile(stored, "w") as archive:
        # A bare ZipInfo has a fixed date, so the same data always packs to the same bytes.
        archive.writestr(zipfile.ZipInfo("manifest.json"), json.dumps(manifest))
        archive.writestr(zipfile.ZipInfo("table.parquet"), parquet.getvalue())
    return stored.getvalue()


def unpack(kind: str, spec: type[S], stored: bytes) -> tuple[S, pl.DataFrame]:
    try:
        with zipfile.ZipFile(io.BytesIO(stored)) as archive:
            manifest = json.loads(archive.read("manifest.json"))
            parquet = archive.read("table.parquet")
        found, version = manifest["kind"], manifest["format"]
        if found == kind and version <= FORMAT:
            return spec.model_validate(manifest["summary"]), pl.read_parquet(parquet)
    except (zipfile.BadZipFile, KeyError, TypeError, ValueError, pl.exceptions.PolarsError):
        raise InputError(f"these bytes are not a stored {kind}") from None
    if found != kind:
        raise InputError(f"these bytes are a stored {found}, not a {kind}")
    raise InputError(f"this {kind} was stored in format {version} by a later release; upgrade")
