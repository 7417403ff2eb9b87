"""The answers of parts as bytes. Reading them back builds plain data and calls nothing else."""

import dataclasses
import enum
import io
import pickle
import sys
from collections.abc import Iterable
from typing import Any

from modelcap.specs.base import Spec

_PLAIN = {
    "builtins": {"complex", "range", "slice"},
    "datetime": {"date", "datetime", "time", "timedelta", "timezone"},
    "numpy": {"dtype", "ndarray"},
    "numpy._core.multiarray": {"_reconstruct", "scalar"},
    "numpy._core.numeric": {"_frombuffer"},
}


def pack(answers: Iterable[Any]) -> bytes:
    """Packed answers can be joined end to end. Empty if they cannot be packed."""
    try:
        return b"".join(pickle.dumps(answer, protocol=5) for answer in answers)
    except (pickle.PicklingError, TypeError, AttributeError):
        return b""


def unpack(packed: bytes, count: int) -> list[Any] | None:
    """None unless there are `count` answers, all of plain data."""
    stream = io.BytesIO(packed)
    try:
        return [_PlainUnpickler(stream).load() for _ in range(count)]
    except Exception:
        return None


class _PlainUnpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        if name in _PLAIN.get(module, ()):
            return super().find_class(module, name)
        # Looked up, not imported: the study has loaded whatever its answers are made of.
        found = getattr(sys.modules.get(module), name, None)
        if (
            isinstance(found, type)
            and found.__module__.startswith("modelcap.")
            and (dataclasses.is_dataclass(found) or issubclass(found, tuple | enum.Enum | Spec))
        ):
            return found
        raise pickle.UnpicklingError(f"{module}.{name} is not plain data")
