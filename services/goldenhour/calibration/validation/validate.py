"""Validation: simulating logged calls that calibration did not see, and comparing the times."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from goldenhour.base import HOURS_PER_WEEK, Floats, InputError, Ints, Progress, Vehicle
from goldenhour.calibration.learning.calibrate import fleet_of_log, is_same_fleet, plan_of, staffed
from goldenhour.calibration.learning.call_steps import transported
from goldenhour.calibration.learning.distributions import LEAST_VALUES
from goldenhour.calibration.learning.drive_spread import typical_drive
from goldenhour.calibration.learning.drives import Drives, drives_in
from goldenhour.calibration.learning.fleet import LoggedFleet
from goldenhour.calibration.learning.station_choice import StationChoices, station_choices
from goldenhour.calibration.log.dispatch_log import Stamp
from goldenhour.calibration.log.responses import Responses
from goldenhour.calibration.log.stations import Station, stations_on
from goldenhour.calibration.validation.comparison import Comparison
from goldenhour.city import City, calibrations
from goldenhour.demand import replay_calls
from goldenhour.routing import Routers, with_times
from goldenhour.simulation import Estimate, Operations, Result, Settings, Simulator, estimate
from goldenhour.traveltime import CityTimes, load_travel_times

_CALLS_SIMULATED = 12_000
_STEPS = {
    "handling": (Stamp.RECEIVED, Stamp.DISPATCHED, ("handling_seconds", "wait_seconds")),
    "turnout": (Stamp.DISPATCHED, Stamp.EN_ROUTE, ("turnout_seconds",)),
    "drive": (Stamp.EN_ROUTE, Stamp.ON_SCENE, ("drive_seconds",)),
    "transport": (Stamp.LEFT_SCENE, Stamp.AT_HOSPITAL, ("transport_seconds",)),
    "hospital": (Stamp.AT_HOSPITAL, Stamp.AVAILABLE, ("handover_seconds",)),
}
_RESPONSE = ("handling_seconds", "wait_seconds", "turnout_seconds", "drive_seconds")
"""The parts of a response. A log stamps the vehicle's arrival, so the walk is left out."""


@dataclass(frozen=True, eq=False)
class AnsweringStations:
    """The recorded and simulated station that answered, for calls where the log shows it."""

    choices: StationChoices
    simulated: Ints
    """The station for each replication and call, or -1."""


@dataclass(frozen=True, eq=False)
class Validation:
    """How a simulation of a log's calls compares with the log: overall, by step and by group."""

    city: City
    responses: Responses
    unit_types: Sequence[str]
    calibration: Mapping[str, Any] | None
    is_citys_fleet: bool
    """False if the units or stations that were tested are not the calibrated ones."""
    result: Result
    response: Comparison
    steps: dict[str, Comparison]
    by_hour: list[Comparison]
    by_zone: list[Comparison]
    by_priority: list[Comparison]
    utilisation: tuple[float | None, float]
    """Recorded and simulated: the share of time on duty that is spent on calls."""
    drive_errors: dict[str, Floats]
    """Each model's absolute error on each drive."""
    are_origins_known: bool
    answers: AnsweringStations | None
    warnings: list[str]

    def drive_mae(self, model: str, less: str | None = None) -> Estimate:
        errors = self.drive_errors[model] - (self.drive_errors[less] if less else 0)
        return estimate(float(errors.mean()), errors.tolist())


def validate_city(
    city: City,
    responses: Responses,
    stations: Sequence[Station],
    unit_types: Sequence[str],
    seed: int,
    progress: Progress,
) -> Validation:
    """Replay a log with the calibrated fleet, or with its own if its stations or units differ."""
    source, stored = responses.calls.source, calibrations(city).current()
    if Stamp.ON_SCENE not in responses.recorded:
        raise InputError(
            f"{source} does not say when units reached the scene, so it has no response to compare "
            "with. If it has such a column, name it with --column on_scene=NAME"
        )
    card, warnings = stored.card if stored else None, list(responses.warnings)
    vehicle, learned = Vehicle(card["vehicle"]) if card else Vehicle.VAN, stations_on(card)
    replay = replay_calls(responses.calls, city, seed)
    times = load_travel_times(city)
    simulator, routers = Simulator(city, times, replay), Routers(city, times)
    unit_types = unit_types or (card["unit_types"] if card else ())
    is_same = card is not None and is_same_fleet(card, stations, unit_types)
    if is_same and card and not card["posts_assumed"]:
        stations = learned
    fleet = fleet_of_log(city, responses, replay, stations, vehicle)
    if is_same and card:
        fleet = replace(fleet, stations=learned, assumptions=card["fleet_assumptions"])
    elif simulator.operations:
        simulator.operations = staffed(simulator.operations, fleet)
        warnings.append(
            "These are not the units or stations that were calibrated, so the fleet is taken from this log."
        )
    else:
        warnings.append(
            "The city is not calibrated, so this tests the defaults, with the fleet of this log."
        )
    replications = int(np.clip(_CALLS_SIMULATED // len(replay.calls), 2, 20))
    plan = plan_of(fleet.stations, city, vehicle)
    result = simulator.run(plan, Settings(replications=replications, seed=seed), progress)

    progress.report("Comparing")
    assert replay.logged is not None
    rows = responses.first[replay.logged]
    response = _compared(
        "response", responses, result, rows, Stamp.RECEIVED, Stamp.ON_SCENE, _RESPONSE
    )
    if not response.count or response.simulated.median.value is None:
        raise InputError(f"{source} has no call on the map with a response to compare")
    drives = drives_in(responses, fleet, routers.prepared(vehicle))
    hours, calls = responses.hour_of_week[rows] % 24, replay.calls
    return Validation(
        city,
        responses,
        unit_types,
        card,
        is_same or card is None,
        result,
        response,
        _steps(responses, result, rows),
        _groups(response, hours, [f"{hour:02}:00" for hour in range(24)]),
        _groups(response, calls.zone, replay.zone_ids),
        _groups(response, responses.priority[rows], responses.priorities),
        _utilisation(responses, fleet, result, simulator.operations),
        _drive_errors(responses, drives, routers, simulator.operations, card),
        bool(len(drives) and drives.from_known_place.mean() > 0.5),
        _answers(responses, fleet, drives, routers, result, rows),
        list(dict.fromkeys([*warnings, *fleet.assumptions, *result.warnings])),
    )


def _compared(
    name: str,
    responses: Responses,
    result: Result,
    rows: Ints,
    start: Stamp,
    end: Stamp,
    parts: Sequence[str],
) -> Comparison:
    """Compare one span. Up to the scene, both sides count only calls recorded as reached."""
    recorded = responses.span(start, end, rows)
    simulated = [np.sum([getattr(log, part) for part in parts], axis=0) for log in result.logs]
    if end <= Stamp.ON_SCENE:
        recorded[np.isnan(responses.at(Stamp.ON_SCENE)[rows])] = np.nan
        simulated = [np.where(np.isnan(recorded), np.nan, each) for each in simulated]
    return Comparison(name, recorded, simulated)


def _steps(responses: Responses, result: Result, rows: Ints) -> dict[str, Comparison]:
    """Compare each step of a call whose two stamps are in the log."""
    steps = {
        name: _compared(name, responses, result, rows, start, end, parts)
        for name, (start, end, parts) in _STEPS.items()
        if {start, end} <= responses.recorded
    }
    carried = transported(responses)[rows]
    left, freed = (
        responses.span(Stamp.ON_SCENE, end, rows) + (0 if end in responses.recorded else np.nan)
        for end in (Stamp.LEFT_SCENE, Stamp.AVAILABLE)
    )
    # Where the log times only those who were transported, or only the rest, so does the simulation.
    is_timed = np.array([not np.isnan(each).all() for each in (freed[~carried], left[carried])])
    simulated = []
    for log in result.logs:
        is_carried = np.isfinite(log.transport_seconds).astype(int)
        simulated.append(np.where(is_timed[is_carried], log.scene_seconds, np.nan))
    steps["scene"] = Comparison("scene", np.where(carried, left, freed), simulated)
    order = ("handling", "turnout", "drive", "scene", "transport", "hospital")
    present = (name for name in order if name in steps)
    return {name: steps[name] for name in present if steps[name].count >= LEAST_VALUES}


def _groups(response: Comparison, group: Ints, names: Sequence[str]) -> list[Comparison]:
    order = np.argsort(group, kind="stable")
    bounds = np.searchsorted(group[order], np.arange(len(names) + 1))
    groups = (
        response.where(name, order[bounds[n] : bounds[n + 1]]) for n, name in enumerate(names)
    )
    return [each for each in groups if each.count]


def _utilisation(
    responses: Responses, fleet: LoggedFleet, result: Result, operations: Operations | None
) -> tuple[float | None, float]:
    """Recorded and simulated, over the logged hours only, so that a missing day lowers neither."""
    timeline, size = responses.timeline, len(result.fleet)
    share: Floats = np.ones(HOURS_PER_WEEK)
    if operations and operations.on_duty_share is not None:
        share = operations.on_duty_share
    staffed_hours = float(np.round(size * share)[timeline.hour_of_week] @ timeline.logged)
    simulated = np.mean([log.on_call_seconds.sum() for log in result.logs]) / (3600 * staffed_hours)
    if Stamp.AVAILABLE not in responses.recorded:
        return None, float(simulated)
    if fleet.on_duty is not None:
        staffed_hours = float(fleet.on_duty.sum(axis=0) @ timeline.logged)
    starts, ends = responses.busy
    return float((ends - starts).sum()) / (3600 * max(staffed_hours, 1)), float(simulated)


def _drive_errors(
    responses: Responses,
    drives: Drives,
    routers: Routers,
    operations: Operations | None,
    card: Mapping[str, Any] | None,
) -> dict[str, Floats]:
    if not len(drives):
        return {}
    route, assumed = drives.route_seconds(routers), with_times(routers, CityTimes(routers.city))
    predicted = {
        "model": typical_drive(operations, route, responses.priority[drives.row]),
        "route": route + drives.forecourt_seconds,
        "uncalibrated": drives.route_seconds(assumed) + drives.forecourt_seconds,
    }
    if card and (simple := card["baselines"]):
        intercept, slope = simple["distance_line"]
        predicted["distance_line"] = intercept + slope * drives.meters
        predicted["constant"] = np.full(len(drives), simple["constant"])
    return {name: np.abs(seconds - drives.seconds) for name, seconds in predicted.items()}


def _answers(
    responses: Responses,
    fleet: LoggedFleet,
    drives: Drives,
    routers: Routers,
    result: Result,
    rows: Ints,
) -> AnsweringStations | None:
    if not (fleet.home[drives.row[responses.is_first[drives.row]]] >= 0).any():
        return None
    choices = station_choices(responses, fleet, drives, routers)
    call_of = np.zeros(len(responses.log), int)
    call_of[rows] = np.arange(len(rows))
    home = np.array([*result.fleet.outpost, -1], np.int32)
    simulated = np.array([home[log.ambulance[call_of[choices.row]]] for log in result.logs])
    return AnsweringStations(choices, simulated)
