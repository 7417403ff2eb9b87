"""What refitting the yield curve costs the hedger of bond options (Buraschi and Corielli 2005)."""

from modelcap.errors import InputError
from modelcap.specs.curve_study import CurveStudyRequest, History, NonMarkov
from modelcap.studies.curve_study.history import replay_history
from modelcap.studies.curve_study.simulations import simulate_gaussian, simulate_non_markov
from modelcap.studies.study import Data, Outcome, Progress


def run(request: CurveStudyRequest, data: Data, progress: Progress) -> Outcome:
    if request.curve_id and data.curve is None:
        raise InputError("the request has a curve_id, but no curve was given")
    if isinstance(request.economy, History):
        assert data.curve is not None  # the request has a curve_id
        return replay_history(request, request.economy, data.curve, progress)
    if isinstance(request.economy, NonMarkov):
        return simulate_non_markov(request, request.economy, data.curve, progress)
    return simulate_gaussian(request, request.economy, data.curve, progress)
