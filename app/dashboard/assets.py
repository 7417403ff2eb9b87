"""The dashboard's files. They are the same for everyone, and hold no desk's data."""

import gzip
import hashlib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from string import Template

from app.dashboard.samples import SAMPLES
from app.errors import NotFoundError
from app.reports.page import SHARED
from app.reports.plots import plotly_script
from modelcap import __version__

_HERE = Path(__file__).parent
# Not `mimetypes`, whose answers depend on the machine; a module of the wrong type does not run.
_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml", ".csv": "text/csv"}
_FILES = {
    path.relative_to(folder).as_posix(): path.read_bytes
    for folder in (_HERE / "static", SHARED)
    for path in folder.rglob("*")
    if path.suffix in _TYPES
}
_SOURCES = {
    **_FILES,
    **{f"samples/{name}": generate for name, generate in SAMPLES.items()},
    "plotly.js": lambda: plotly_script().encode(),
}


@dataclass(frozen=True)
class Asset:
    media_type: str
    content: bytes
    gzipped: bytes
    etag: str


@cache
def asset(name: str) -> Asset:
    if name not in _SOURCES:
        raise NotFoundError(f"the dashboard has no file {name!r}")
    content = _SOURCES[name]()
    etag = f'W/"{hashlib.sha256(content).hexdigest()[:32]}"'
    return Asset(_TYPES[Path(name).suffix], content, gzip.compress(content, 5), etag)


@cache
def front_page(needs_key: bool) -> str:
    page = Template((_HERE / "index.html").read_text(encoding="utf-8"))
    return page.substitute(needs_key=str(needs_key).lower(), version=__version__)
