"""A job's audit record, and running a job again to check it."""

from fastapi import APIRouter, Request, Response

from app import submission
from app.api.inputs import NO_QUERY, TheCaller, TheService
from app.api.views import ANY_JOB, IdempotencyKey, accepted
from app.audit import AuditRecord, audit_record
from app.errors import ConflictError
from app.store import jobs
from app.store.schema import Status
from modelcap.studies import KINDS

router = APIRouter(prefix="/v1/jobs", tags=["Audit"], dependencies=[NO_QUERY])


@router.get("/{id}/audit")
def get_audit(id: str, service: TheService, caller: TheCaller) -> AuditRecord:
    """Who asked for a job, what went into it, and what computed it."""
    with service.database.read() as connection:
        return audit_record(jobs.get(connection, caller.desk, id))


@router.post("/{id}/replay", status_code=202, response_model=ANY_JOB)
def replay_job(
    id: str, http: Request, service: TheService, caller: TheCaller, key: IdempotencyKey = None
) -> Response:
    """Compute a job that succeeded again, as a new job whose `replay` says whether it matched."""
    with service.database.read() as connection:
        original = jobs.get(connection, caller.desk, id)
    if original["status"] != Status.SUCCEEDED:
        raise ConflictError(f"the job has no result to replay: its status is {original['status']}")
    kind = original["kind"]
    order = submission.Order(
        kind, KINDS[kind].parse(original["request"]), caller, http.scope["request_id"], key, id
    )
    return accepted(
        http, submission.submit(service.database, service.queue, service.settings, order)
    )
