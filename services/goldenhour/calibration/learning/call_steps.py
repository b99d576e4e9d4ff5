"""Learning how long each step of a call takes, besides the drive, and who is transported."""

import numpy as np

from goldenhour.base import Bools, Floats
from goldenhour.calibration.learning.distributions import by_priority_and_group, shares_by
from goldenhour.calibration.learning.on_duty import busy_units
from goldenhour.calibration.log.dispatch_log import Stamp
from goldenhour.calibration.log.responses import Responses
from goldenhour.simulation import PARTS_OF_DAY, Operations, Step

SPANS = {
    Step.HANDLING: (Stamp.RECEIVED, Stamp.DISPATCHED),
    Step.TURNOUT: (Stamp.DISPATCHED, Stamp.EN_ROUTE),
    Step.TURNOUT_ON_ROAD: (Stamp.DISPATCHED, Stamp.EN_ROUTE),
    Step.SCENE: (Stamp.ON_SCENE, Stamp.AVAILABLE),
    Step.SCENE_BEFORE_TRANSPORT: (Stamp.ON_SCENE, Stamp.LEFT_SCENE),
    Step.TRANSPORT: (Stamp.LEFT_SCENE, Stamp.AT_HOSPITAL),
    Step.HOSPITAL: (Stamp.AT_HOSPITAL, Stamp.AVAILABLE),
    Step.FURTHER_UNIT: (Stamp.DISPATCHED, Stamp.AVAILABLE),
}
_MOST_FURTHER_UNITS = 8
_ALL_BUSY_SHARE = 0.9


def learn_steps(responses: Responses, on_duty: Floats | None) -> Operations:
    """Learn the steps' times and shares. `on_duty` is the units in each hour, if any are named."""
    first, carried = responses.is_first, transported(responses)
    arrived, on_road = ~np.isnan(responses.at(Stamp.ON_SCENE)), responses.on_the_road
    priority, count = responses.priority, max(len(responses.priorities), 1)
    part = responses.part_of_day
    # With no stamp for the scene, a call's first row is only the first that was sent.
    answered = first & (arrived | (Stamp.ON_SCENE not in responses.recorded))
    rows_of = dict.fromkeys(SPANS, first) | {
        Step.HANDLING: answered & ~_queued(responses, on_duty),
        Step.TURNOUT: answered & ~on_road,
        Step.TURNOUT_ON_ROAD: answered & on_road,
        Step.SCENE: first & ~carried,
        Step.FURTHER_UNIT: ~first,
    }
    steps = {}
    for step, rows in rows_of.items():
        seconds, shape = responses.span(*SPANS[step], rows), (count, PARTS_OF_DAY)
        if (table := by_priority_and_group(seconds, priority[rows], part[rows], shape)) is not None:
            steps[step] = table
    called_off, of_call = _stood_down(responses)[first], priority[first]
    further = np.minimum(np.diff(responses.first, append=len(first)) - 1, _MOST_FURTHER_UNITS)
    further_shares = [shares_by(further == n, of_call, count) for n in range(further.max() + 1)]
    seen = (answered | carried)[first]
    # A time on scene that runs until the unit is free holds any transport that the log hides.
    tells_transport = carried.any() or Step.SCENE in steps
    return Operations(
        steps,
        np.bincount(of_call, minlength=count) / len(of_call),
        shares_by(carried[first][seen], of_call[seen], count) if tells_transport else None,
        shares_by(called_off, of_call, count) if called_off.any() else None,
        np.column_stack(further_shares),
    )


def transported(responses: Responses) -> Bools:
    left, arrived = responses.at(Stamp.LEFT_SCENE), responses.at(Stamp.AT_HOSPITAL)
    carried: Bools = ~np.isnan(np.fmin(left, arrived))
    return carried


def _stood_down(responses: Responses) -> Bools:
    """Units called off: never on scene, and free too soon for that to be only a missing stamp."""
    sent, arrived = responses.at(Stamp.DISPATCHED), responses.at(Stamp.ON_SCENE)
    if np.isnan(arrived - sent).all():
        return np.zeros(len(sent), bool)
    is_brief = responses.at(Stamp.AVAILABLE) - sent <= np.nanquantile(arrived - sent, 0.95)
    called_off: Bools = np.isnan(arrived) & ~transported(responses) & is_brief
    return called_off


def _queued(responses: Responses, on_duty: Floats | None) -> Bools:
    """Calls that waited with nearly all units busy. The simulator adds such waits by itself."""
    waited = responses.freed > responses.at(Stamp.RECEIVED)
    if on_duty is None:
        return np.zeros(len(waited), bool)
    busy = busy_units(*responses.busy, np.fmin(responses.freed, responses.busy[0]) - 1)
    queued: Bools = waited & (busy >= _ALL_BUSY_SHARE * on_duty[responses.hour])
    return queued
