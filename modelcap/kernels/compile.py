"""How kernels are compiled and where the machine code is kept."""

import hashlib
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
import platformdirs

Function = TypeVar("Function", bound=Callable[..., Any])

# No zero-division checks, which would stop vectorisation. "contract" allows fused multiply-adds
# and nothing that reorders sums or assumes finite values.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}


@cache
def _cache_folder() -> str | None:
    """A folder named after all the kernels' source, as numba misses edits in other files."""
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    root = os.environ.get("MODELCAP_KERNEL_CACHE") or platformdirs.user_cache_dir("modelcap")
    folder = Path(root, "kernels", hashlib.sha256(sources).hexdigest()[:16])
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return None
    return str(folder) if os.access(folder, os.W_OK) else None


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. Without a writable folder, each process compiles."""
    folder = _cache_folder()
    # numba reads the setting while decorating; restoring it leaves the user's own code alone.
    before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder or ""
    try:
        return numba.njit(function, cache=folder is not None, **_OPTIONS)
    finally:
        numba.config.CACHE_DIR = before


def inline(function: Function) -> Function:
    """Compile a scalar function into the loops of the kernels that call it."""
    return numba.njit(function, forceinline=True, **_OPTIONS)


def reduction(function: Function) -> Function:
    """Compile a helper whose sums may be reordered, so that they vectorise."""
    return numba.njit(function, **{**_OPTIONS, "fastmath": {"contract", "reassoc"}})
