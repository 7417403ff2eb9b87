"""Requests generated from the OpenAPI document, valid and not, against every route."""

import os

import hypothesis
import pytest
import schemathesis
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from app.store import presence
from tests.samples import furnish, make_key
from tests.servers import PATIENCE_SECONDS

CHECKS = [
    not_a_server_error,
    status_code_conformance,
    content_type_conformance,
    response_schema_conformance,
]


@pytest.mark.parametrize("settings", ["postgres"], indirect=True)  # the stricter of the two
def test_no_route_faults_or_strays_from_its_schema(http, database, subtests):
    with database.write() as connection:
        presence.announce(connection, "elsewhere:1", 3600)
    admin = make_key(database, "admin")
    places = furnish(http, database, admin)
    document = schemathesis.openapi.from_dict(http.get("/openapi.json").json())
    document.config.update(base_url=str(http.base_url))

    def check(case):
        case.call_and_validate(headers=admin, checks=CHECKS, timeout=PATIENCE_SECONDS)
        # Again on things that exist, or most routes would only ever answer 404.
        if case.path_parameters:
            known = places[case.path.split("/")[2]]
            case.path_parameters = {name: known[name] for name in case.path_parameters}
            case.call_and_validate(headers=admin, checks=CHECKS, timeout=PATIENCE_SECONDS)

    examples = hypothesis.settings(
        max_examples=int(os.environ.get("FUZZ", 10)),
        suppress_health_check=list(hypothesis.HealthCheck),
        phases=[hypothesis.Phase.generate],
    )
    for found in document.get_all_operations():
        operation = found.ok()
        cases = operation.as_strategy()
        if operation.body or operation.query:
            cases |= operation.as_strategy(generation_mode=GenerationMode.NEGATIVE)
        with subtests.test(operation.label):
            examples(hypothesis.given(cases)(check))()
