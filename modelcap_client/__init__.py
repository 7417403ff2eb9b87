"""A client of the modelcap service. It needs only httpx, polars and rich."""

from modelcap_client.client import Client
from modelcap_client.errors import ApiError, JobError, ModelcapError, UnreachableError, WaitTimeout
from modelcap_client.job import Job

__all__ = [
    "ApiError",
    "Client",
    "Job",
    "JobError",
    "ModelcapError",
    "UnreachableError",
    "WaitTimeout",
]
