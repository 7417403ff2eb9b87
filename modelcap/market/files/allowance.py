"""How much one file may hold. Each limit is checked before the memory is spent."""

import os

from modelcap.errors import InputError

MAX_CELLS = 200_000_000
_DEFAULTS = {"MODELCAP_MAX_UNPACKED_BYTES": 1 << 30, "MODELCAP_MAX_ROWS": 10_000_000}
# A stored cell takes at least a byte, so a rectangle far larger than its file is nearly all blank.
_CELLS_PER_BYTE, _FEW_CELLS = 10, 5_000_000


class Allowance:
    """Shared by all the archives, members and sheets within a file."""

    def __init__(self) -> None:
        self._most_bytes, self._most_rows = map(_limit, _DEFAULTS)
        self._bytes = self._rows = self._cells = self._stored_bytes = 0

    def unpack(self, size: int) -> None:
        self._bytes += size
        if self._bytes > self._most_bytes:
            raise InputError(
                f"the file unpacks to over {self._most_bytes:,} bytes "
                "(MODELCAP_MAX_UNPACKED_BYTES); split it"
            )

    def take(self, rows: int) -> None:
        self._rows += rows
        if self._rows > self._most_rows:
            raise InputError(
                f"the file has over {self._most_rows:,} rows (MODELCAP_MAX_ROWS); split it"
            )

    def fill(self, rows: int, columns: int, stored_bytes: int) -> None:
        """A rectangle of cells, and the bytes that they take in the unpacked file."""
        self._cells += rows * columns
        self._stored_bytes += stored_bytes
        if self._cells > MAX_CELLS:
            raise InputError(f"the file has over {MAX_CELLS:,} cells; split it")
        if self._cells > _FEW_CELLS + _CELLS_PER_BYTE * self._stored_bytes:
            raise InputError(
                f"the file spans {rows:,} rows by {columns:,} columns that are nearly all blank; "
                "delete the stray cells"
            )


def _limit(name: str) -> int:
    setting = os.environ.get(name) or str(_DEFAULTS[name])
    if not setting.isdecimal() or int(setting) < 1:
        raise InputError(f"{name} must be a positive whole number, not {setting!r}")
    return int(setting)
