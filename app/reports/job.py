"""The description of a job that has ended."""

from dataclasses import replace
from typing import Any

from pydantic import ValidationError
from sqlalchemy import RowMapping

from app.audit import audit_record
from app.reports.description import Findings, KeyFigure, Report, Tables
from app.reports.fields import sections_of, words
from app.reports.kinds import DESCRIBERS, title_of
from app.store.schema import Status
from modelcap.specs.job import Estimate, Result
from modelcap.studies import KINDS

_MOST_FIGURES = 8
_ESTIMATES = "A simulated figure is followed by ± one standard error. A loss is positive."


def describe_job(job: RowMapping, tables: Tables, generated: bool) -> Report:
    headline, findings = _answer(job, tables)
    record = audit_record(job).model_dump(mode="json", exclude={"request", "inputs"})
    if job["status"] == Status.SUCCEEDED and (replay := record["replay"]):
        verdict = "matches" if replay["matched"] else "does not match"
        headline = f"This replay {verdict} job {replay['of']}. {headline}"
    sources = [
        section
        for source in job["inputs"]
        for section in sections_of(words(source["name"]), source | {"name": None})
    ]
    market_date = (job["result"] or {}).get("date")
    return Report(
        title=title_of(job["kind"]),
        subject=job["label"],
        byline=(
            f"{f'Market of {market_date} · ended' if market_date else 'Ended'} "
            f"{job['finished_at']:%Y-%m-%d %H:%M} UTC · requested by {job['requested_by']}"
            f" · desk {job['desk']} · modelcap {job['engine_version']}"
        ),
        headline=headline,
        findings=findings,
        warnings=job["warnings"],
        inputs=sections_of("Request, with its defaults", job["request"]),
        audit=[*sections_of("Job", record), *sources],
        tables=tables,
        result=job["result"] or {},
        failed=job["status"] != Status.SUCCEEDED,
        generated=generated,
    )


def _answer(job: RowMapping, tables: Tables) -> tuple[str, Findings]:
    if job["status"] == Status.CANCELLED:
        return f"The job was cancelled by {job['cancelled_by']}.", Findings()
    if job["status"] == Status.FAILED:
        return f"The job failed: {job['error']['detail']}", Findings()
    kind = KINDS[job["kind"]]
    try:
        request = kind.request.model_validate(job["request"])
        result = kind.result.model_validate(job["result"])
    except ValidationError:
        headline = f"modelcap {job['engine_version']} gave these figures, in an earlier layout."
        return headline, Findings(sections=sections_of("Result", job["result"]))
    summary = result.summary()
    findings = DESCRIBERS.get(job["kind"], _plain)(request, result, tables)
    return summary.headline, replace(
        findings,
        sections=[*summary.sections, *findings.sections],
        method=[*findings.method, _ESTIMATES],
    )


def _plain(request: Any, result: Result, tables: Tables) -> Findings:
    """For a kind with no describer: its top-level figures, and its request's own account."""
    figures = [
        KeyFigure.of(words(name), value)
        if isinstance(value, Estimate)
        else KeyFigure(words(name), value)
        for name, value in result
        if isinstance(value, Estimate) or type(value) in (int, float)
    ]
    return Findings(figures[:_MOST_FIGURES], method=[request.__doc__] if request.__doc__ else [])
