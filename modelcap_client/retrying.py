"""Sending a request until it is answered. Only for requests that are safe to repeat."""

import datetime as dt
import random
import time
from contextlib import suppress
from email.utils import parsedate_to_datetime

import httpx

from modelcap_client.errors import ApiError, UnreachableError

_PASSING_STATUSES = (429, 502, 503, 504)
_PASSING_ERRORS = (httpx.TimeoutException, httpx.NetworkError, httpx.RemoteProtocolError)
_FIRST_PAUSE, _LONGEST_PAUSE = 0.25, 8.0


def send(http: httpx.Client, request: httpx.Request, retry_seconds: float) -> httpx.Response:
    """A successful answer, trying again for up to `retry_seconds` after the first failure."""
    deadline, backoff = None, _FIRST_PAUSE
    while True:
        failure: Exception
        try:
            response = http.send(request)
        except httpx.RequestError as error:
            reason = str(error) or type(error).__name__
            failure = UnreachableError(f"no answer from {request.url.netloc.decode()}: {reason}")
            failure.__cause__ = error
            passing, asked = isinstance(error, _PASSING_ERRORS), 0.0
        else:
            if response.is_success:
                return response
            failure = _refusal(response)
            passing, asked = response.status_code in _PASSING_STATUSES, _retry_after(response)
        # At random, so that clients that failed together do not return together.
        pause = asked + backoff * random.uniform(0.5, 1.0)
        deadline = deadline or time.monotonic() + retry_seconds
        if not passing or time.monotonic() + pause > deadline:
            raise failure
        time.sleep(pause)
        backoff = min(2 * backoff, _LONGEST_PAUSE)


def _refusal(response: httpx.Response) -> ApiError:
    try:
        detail = str(response.json()["detail"])
    except (ValueError, KeyError, TypeError):  # a proxy's page, and not a problem
        detail = response.reason_phrase
    return ApiError(response.status_code, detail, response.headers.get("X-Request-ID"))


def _retry_after(response: httpx.Response) -> float:
    """The header is a number of seconds or, from some proxies, a date."""
    text = response.headers.get("Retry-After", "")
    if text.isdecimal():
        return float(text)
    with suppress(ValueError, TypeError):
        return max((parsedate_to_datetime(text) - dt.datetime.now(dt.UTC)).total_seconds(), 0.0)
    return 0.0
