"""From an uploaded file to what is stored. Runs in a process of its own for a large file."""

import hashlib
from typing import Any

from pydantic_core import to_jsonable_python

from app.datakinds import DATA_KINDS
from app.store.datasets import Reading


def read_upload(kind: str, source: bytes, options: dict[str, Any]) -> Reading:
    dataset = DATA_KINDS[kind].read(source, **options)
    return Reading(
        id=dataset.id,
        sha256=hashlib.sha256(source).hexdigest(),
        options=to_jsonable_python(options),
        summary=dataset.summary.model_dump(mode="json"),
        parsed=dataset.to_bytes(),
    )
