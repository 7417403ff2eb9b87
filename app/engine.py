"""What computes a job: modelcap's source, and the libraries under it."""

import hashlib
import json
import platform
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict

import modelcap

_LIBRARIES = ("numpy", "scipy", "numba", "llvmlite", "polars", "pydantic")


class Engine(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True, frozen=True)

    version: str
    source_sha256: str
    """Of the library's source files, so that an edit shows even under the same version."""
    python: str
    libraries: dict[str, str]

    @property
    def id(self) -> str:
        return json_sha256(self.model_dump())


@cache
def this_engine() -> Engine:
    """Call it as the process starts: the files may be replaced while it runs."""
    return Engine(
        version=modelcap.__version__,
        source_sha256=source_sha256(Path(modelcap.__file__).parent),
        python=platform.python_version(),
        libraries={name: version(name) for name in _LIBRARIES},
    )


def source_sha256(package: Path) -> str:
    return json_sha256(
        {
            path.relative_to(package).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest()
            for path in package.rglob("*.py")
        }
    )


def json_sha256(value: Any) -> str:
    """The hash of JSON written with sorted keys, no spaces and only ASCII."""
    text = json.dumps(value, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()
