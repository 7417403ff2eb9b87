"""A client of the modelcap service. It needs only httpx, polars and rich."""

from modelcap_client.client import Client
from modelcap_client.errors import ApiError, ModelcapError, UnreachableError
from modelcap_client.job import Job, JobError, WaitTimeout

__all__ = [
    "ApiError",
    "Client",
    "Job",
    "JobError",
    "ModelcapError",
    "UnreachableError",
    "WaitTimeout",
]
