"""The page `/docs`, on which every route has an example that runs as it is shown."""

from importlib import resources
from typing import Any

from fastapi import APIRouter
from fastapi.responses import HTMLResponse

from app.api.examples.catalogue import PLACES, REQUESTS, SETUP, UPLOADS

_INTRODUCTION = """\
Every example runs as it is shown, in any order: open a route and choose **Execute**.

The data ids in the examples are those of the upload examples, which are generated and not market
data. `EXAMPLE_JOB`, `EXAMPLE_SLOW_JOB` and `EXAMPLE_KEY` stand for ids that cannot be known ahead.
Before it sends such an example, this page uploads the file, runs the job or makes the key, with
your own key, and puts in the real id. So the examples need an analyst's key if the service has
keys, and those under `/v1/keys` always need an admin's.
"""

router = APIRouter(include_in_schema=False)


@router.get("/docs")
def docs_page() -> HTMLResponse:
    return HTMLResponse((resources.files(__name__) / "docs.html").read_text(encoding="utf-8"))


def describe_examples(document: dict[str, Any]) -> None:
    """Put the examples into an OpenAPI document."""
    document["info"]["description"] = _INTRODUCTION
    document["x-example-setup"] = SETUP
    for path, operations in document["paths"].items():
        places = next((known for start, known in PLACES.items() if path.startswith(start)), {})
        for operation in operations.values():
            for parameter in operation.get("parameters", []):
                if parameter["in"] == "path" and parameter["name"] in places:
                    parameter["example"] = places[parameter["name"]]
        if path in UPLOADS:
            body = operations["post"]["requestBody"]
            text = {"schema": {"type": "string"}, "example": UPLOADS[path]}
            body["content"] = {"text/csv": text, **body["content"]}  # the page shows the first
        if path in REQUESTS:
            content = operations["post"]["requestBody"]["content"]
            content["application/json"]["example"] = REQUESTS[path]
