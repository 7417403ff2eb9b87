"""The client."""

import datetime as dt
import json
import math
import os
import time
import uuid
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Literal, Self
from urllib.parse import quote

import httpx
import polars as pl

from modelcap_client.job import Job, JobError, WaitTimeout
from modelcap_client.progress import progress_bar
from modelcap_client.retrying import send

File = str | os.PathLike[str] | bytes | pl.DataFrame
"""A path, a file's content, or a table."""
Option = str | float | dt.date | None
Json = dict[str, Any]

_POLL_SECONDS, _SHOWN_POLL_SECONDS = 20.0, 0.5
_PAGE_ROWS, _PAGE_JOBS = 10_000, 500


class Client:
    """A connection to a modelcap service, which threads may share.

    `url` and `key` default to MODELCAP_URL and MODELCAP_API_KEY. `timeout` is the seconds to wait
    for one answer. A request that meets an outage or a limit is repeated for `retry_seconds`.
    Other arguments, such as `verify` and `proxy`, go to `httpx.Client`.
    """

    def __init__(
        self,
        url: str | None = None,
        key: str | None = None,
        *,
        timeout: float = 120.0,
        retry_seconds: float = 60.0,
        **http_options: Any,
    ) -> None:
        address = httpx.URL(url or os.environ.get("MODELCAP_URL") or "http://127.0.0.1:8000")
        if address.scheme not in ("http", "https"):
            raise ValueError("url: should start with http:// or https://")
        if address.host in ("127.0.0.1", "localhost", "::1"):
            http_options.setdefault("trust_env", False)  # a proxy's loopback is not ours
        self._http = httpx.Client(base_url=address, timeout=timeout, **http_options)
        if key := (key or os.environ.get("MODELCAP_API_KEY", "")).strip():
            self._http.headers["Authorization"] = f"Bearer {key}"
        self._poll_seconds = min(_POLL_SECONDS, timeout / 2)
        self._retry_seconds = retry_seconds

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    def upload_chain(self, file: File, **options: Option) -> Json:
        """Store an option chain. The answer has its `id`, and what was read and dropped."""
        return self._upload("chains", file, options)

    def upload_series(self, file: File, **options: Option) -> Json:
        """Store a series of prices or rates."""
        return self._upload("series", file, options)

    def upload_curve(self, file: File, **options: Option) -> Json:
        """Store yield curves."""
        return self._upload("curves", file, options)

    def read_positions(self, file: File, **options: Option) -> Json:
        """A file as `positions` for a request, with `warnings` of what was not read."""
        return self._upload("positions", file, options)

    def submit(
        self, kind: str, request: Mapping[str, Any], *, idempotency_key: str | None = None
    ) -> Job:
        """Start a job. `kind` is the last word of its route, such as `capital-charges`.

        Retries never start a second job. Give a key of your own for the same after a restart.
        """
        body = json.dumps(dict(request), default=_plain).encode()
        return self._start(_segment(kind), body, idempotency_key)

    def wait(
        self, job: Job | str, *, timeout: float | None = None, progress: bool | None = None
    ) -> Job:
        """The job once it has succeeded; otherwise raises `JobError`.

        By default progress is shown in a terminal or a notebook. A timeout leaves the job running.
        """
        deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        if not (isinstance(job, Job) and "result" in job.json):
            job = self.job(job)
        with progress_bar(progress) as show:
            while not job.ended:
                if show:
                    show(job)
                left = max(deadline - time.monotonic(), 0.0)
                seconds = min(left, _SHOWN_POLL_SECONDS if show else self._poll_seconds)
                job = Job._from_json(self._get(_path(job), wait=round(seconds, 3)))
                if not job.ended and time.monotonic() >= deadline:
                    raise WaitTimeout(job)
        if job.status != "succeeded":
            raise JobError(job)
        return job

    def run(
        self,
        kind: str,
        request: Mapping[str, Any],
        *,
        idempotency_key: str | None = None,
        timeout: float | None = None,
        progress: bool | None = None,
    ) -> Job:
        """`submit`, then `wait`."""
        job = self.submit(kind, request, idempotency_key=idempotency_key)
        return self.wait(job, timeout=timeout, progress=progress)

    def job(self, job: Job | str) -> Job:
        """A job as it stands now."""
        return Job._from_json(self._get(_path(job)))

    def jobs(self, **filters: Option) -> Iterator[Job]:
        """Newest first and without results, by `kind`, `status`, `label`, `desk` or `date`."""
        query: dict[str, Option] = {"limit": _PAGE_JOBS, **filters}
        while True:
            page = self._get("jobs", **query)
            yield from map(Job._from_json, page["jobs"])
            if page["next_cursor"] is None:
                return
            query["cursor"] = page["next_cursor"]

    def cancel(self, job: Job | str) -> Job:
        """Stop a job. One that has succeeded or failed raises `ApiError` with the status 409."""
        return Job._from_json(self._send("POST", f"{_path(job)}/cancel").json())

    def replay(self, job: Job | str, *, idempotency_key: str | None = None) -> Job:
        """Start computing a job again, to check that it gives the same answer."""
        return self._start(f"{_path(job)}/replay", None, idempotency_key)

    def audit(self, job: Job | str) -> Json:
        """Who asked for a job, what went into it, and what computed it."""
        return self._get(f"{_path(job)}/audit")

    def table(self, job: Job | str, name: str) -> pl.DataFrame:
        """The whole of one of the tables that a job lists in `tables`."""
        # As JSON, since CSV would turn the id "007" into a number, and marks text like "=a".
        rows: list[Json] = []
        offset = 0
        while offset is not None:
            path = f"{_path(job)}/tables/{_segment(name)}"
            page = self._get(path, offset=offset, limit=_PAGE_ROWS)
            rows += page["rows"]
            offset = page["next_offset"]
        frame = pl.DataFrame(rows, schema=page["columns"], infer_schema_length=None)
        return frame.with_columns(
            pl.col(column).str.to_date("%Y-%m-%d")
            for column, kind in frame.schema.items()
            if kind == pl.String and column.rpartition("_")[2] in ("date", "expiry")
        )

    def job_report(self, job: Job | str, format: Literal["html", "xlsx"] = "html") -> bytes:
        """A job's report, as the content of a file."""
        return self._send("GET", f"{_path(job)}/report", {"format": format}).content

    def report(self, name: Literal["charges", "ava"], **options: Option) -> Json:
        """A report across books, by `date`, `desk` and for `ava` the `method`."""
        return self._get(f"reports/{_segment(name)}", **options)

    def report_file(
        self, name: Literal["charges", "ava"], format: Literal["csv", "xlsx"], **options: Option
    ) -> bytes:
        """The same report, as the content of a file."""
        return self._send("GET", f"reports/{_segment(name)}", {**options, "format": format}).content

    def _upload(self, route: str, file: File, options: Mapping[str, Option]) -> Json:
        if isinstance(file, pl.DataFrame):
            file = file.write_csv().encode()
        content = file if isinstance(file, bytes) else Path(file).read_bytes()
        answer: Json = self._send("POST", route, options, content).json()
        return answer

    def _start(self, path: str, body: bytes | None, key: str | None) -> Job:
        headers = {
            "Content-Type": "application/json",
            "Idempotency-Key": uuid.uuid4().hex if key is None else key,
        }
        return Job._from_json(self._send("POST", path, None, body, headers).json())

    def _get(self, path: str, /, **query: Option) -> Json:
        answer: Json = self._send("GET", path, query).json()
        return answer

    def _send(
        self,
        method: str,
        path: str,
        query: Mapping[str, Option] | None = None,
        content: bytes | None = None,
        headers: Mapping[str, str] | None = None,
    ) -> httpx.Response:
        params = {
            name: value.isoformat() if isinstance(value, dt.date) else value
            for name, value in (query or {}).items()
            if value is not None
        }
        request = self._http.build_request(
            method, f"v1/{path}", params=params, content=content, headers=headers
        )
        return send(self._http, request, self._retry_seconds)


def _path(job: Job | str) -> str:
    return f"jobs/{_segment(job.id if isinstance(job, Job) else job)}"


def _segment(text: str) -> str:
    if not text.strip("."):  # these would lead to another route
        raise ValueError(f"{text!r} is no id or name")
    return quote(text, safe="")


def _plain(value: Any) -> Any:
    """Dates, and the arrays and numbers of polars and NumPy, as JSON has them."""
    if isinstance(value, dt.date):
        return value.isoformat()
    if isinstance(value, pl.Series):
        return value.to_list()
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"a request cannot hold a {type(value).__name__}")
