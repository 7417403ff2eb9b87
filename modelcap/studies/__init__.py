"""The kinds of job. Each is a module with `run(request, data, progress) -> Outcome`."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any

from pydantic import ValidationError

from modelcap.errors import InputError
from modelcap.market import Chain, Curve, Series
from modelcap.parallel import one_blas_thread
from modelcap.specs.backtest import BacktestRequest, BacktestResult
from modelcap.specs.base import describe_errors
from modelcap.specs.calibration import CalibrationRequest, CalibrationResult
from modelcap.specs.capital_charge import CapitalChargeRequest
from modelcap.specs.capital_charge_result import CapitalChargeResult
from modelcap.specs.comparison import ComparisonRequest, ComparisonResult
from modelcap.specs.curve_study import CurveStudyRequest
from modelcap.specs.curve_study_result import CurveStudyResult
from modelcap.specs.entropy import EntropyRequest, EntropyResult
from modelcap.specs.job import Request, Result
from modelcap.specs.market_model_risk import MarketModelRiskRequest
from modelcap.specs.market_model_risk_result import MarketModelRiskResult
from modelcap.specs.valuation import ValuationRequest, ValuationResult
from modelcap.studies.study import Data, Outcome, PreviousJob, Progress


@dataclass(frozen=True)
class Kind:
    """A kind of job. Its study is imported when first run, so that listing kinds needs no numba."""

    module: str
    request: type[Request]
    result: type[Result]

    def parse(self, request: Mapping[str, Any]) -> Request:
        try:
            return self.request.model_validate(request)
        except ValidationError as error:
            raise InputError(describe_errors(error.errors())) from None

    def run(self, request: Request, data: Data, progress: Progress) -> Outcome:
        study = import_module(f"{__name__}.{self.module}")
        with one_blas_thread():
            return replace(study.run(request, data, progress), request=request)


# By the last word of the job's route.
KINDS = {
    "valuations": Kind("valuation", ValuationRequest, ValuationResult),
    "calibrations": Kind("calibration", CalibrationRequest, CalibrationResult),
    "capital-charges": Kind("capital_charge", CapitalChargeRequest, CapitalChargeResult),
    "backtests": Kind("backtest", BacktestRequest, BacktestResult),
    "model-comparisons": Kind("comparison", ComparisonRequest, ComparisonResult),
    "entropy-studies": Kind("entropy", EntropyRequest, EntropyResult),
    "market-model-risks": Kind("market_model_risk", MarketModelRiskRequest, MarketModelRiskResult),
    "curve-studies": Kind("curve_study", CurveStudyRequest, CurveStudyResult),
}


def run(
    kind: str,
    request: Mapping[str, Any],
    *,
    chain: Chain | None = None,
    series: Series | None = None,
    rate_series: Series | None = None,
    curve: Curve | None = None,
    previous_job: Outcome | None = None,
    progress: Progress | None = None,
) -> Outcome:
    """Run one job in this process.

    `kind` is the last word of the job's route, and `request` the JSON that the route takes. A
    given `chain` stands in for `chain_id`, and likewise the other data; the outcome of an earlier
    run stands in for `previous_job_id`. Raises `InputError` if the input cannot be used.
    """
    if kind not in KINDS:
        raise InputError(f"no kind of job is called {kind!r}; choose from {', '.join(KINDS)}")
    data = Data(chain, series, rate_series, curve)
    for name, dataset in vars(data).items():
        if dataset is not None:
            if f"{name}_id" not in KINDS[kind].request.model_fields:
                raise InputError(f"{kind} read no {name}")
            request = {**request, f"{name}_id": dataset.id}
    if previous_job is not None:
        if "previous_job_id" not in KINDS[kind].request.model_fields:
            raise InputError(f"{kind} read no previous_job")
        if not isinstance(previous_job.request, KINDS[kind].request):
            raise InputError(f"previous_job: should be the outcome of an earlier run of {kind}")
        earlier = PreviousJob(
            previous_job.request.model_dump(mode="json"),
            previous_job.result.model_dump(mode="json"),
            previous_job.tables,
        )
        data = replace(data, previous_job=earlier)
        request = {**request, "previous_job_id": "local"}
    parsed = KINDS[kind].parse(request)
    return KINDS[kind].run(parsed, data, progress or (lambda fraction, stage: None))
