"""Calibration: learning a city's demand, travel times and operations from a dispatch log.

The models in use stay in use until all the new ones are stored.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np

from goldenhour.base import InputError, Progress, Vehicle
from goldenhour.calibration.learning.call_steps import SPANS, learn_steps, transported
from goldenhour.calibration.learning.drive_spread import with_matched_spread, with_measured_spread
from goldenhour.calibration.learning.drives import Drives, drives_in, robust_line
from goldenhour.calibration.learning.fleet import LoggedFleet, learn_fleet
from goldenhour.calibration.learning.speeds import LEAST_DRIVES, fit_speeds
from goldenhour.calibration.learning.station_choice import pass_over_curve, station_choices
from goldenhour.calibration.log.dispatch_log import Stamp
from goldenhour.calibration.log.responses import Responses
from goldenhour.calibration.log.stations import Station, stations_on
from goldenhour.city import City, ModelStore, StoredModel, calibrations
from goldenhour.demand import Counts, Replay, demand_models, learn_calls, replay_calls
from goldenhour.location import Outpost, Plan, hospitals_plan
from goldenhour.routing import Routers, with_times
from goldenhour.simulation import PARTS_OF_DAY, Operations, ReplicationLog, Settings, Simulator
from goldenhour.tables import id_key
from goldenhour.traveltime import (
    DRIVES_FORMAT,
    CityTimes,
    Errors,
    base_times,
    drive_arrays,
    travel_time_models,
)

LEAST_CALLS, LEAST_HOURS = 20, 20
_KNOWN_SHARE = 0.75
"""The share of first drives that need a known origin for their spread to be measured."""
_CALLS_MATCHED = 4000


def calibrate_city(
    city: City,
    responses: Responses,
    stations: Sequence[Station],
    vehicle: Vehicle,
    unit_types: Sequence[str],
    seed: int,
    progress: Progress,
) -> StoredModel:
    """Learn demand, travel times and the service's operations, and put them in use together."""
    progress.report("Learning demand and the fleet")
    demand = learn_calls(city, responses.calls, check=_check_enough)
    replay, warnings = replay_calls(responses.calls, city, seed), list(responses.warnings)
    last = calibrations(city).current()
    can_keep = not stations and last and not last.card["posts_assumed"]
    if last and can_keep and is_same_fleet(last.card, (), unit_types):
        stations = stations_on(last.card)
        warnings.append(f"No stations were given, so those of calibration {last.version} are kept.")
    fleet = fleet_of_log(city, responses, replay, stations, vehicle)
    on_duty = None if fleet.on_duty is None else fleet.on_duty.sum(axis=0)
    operations = staffed(learn_steps(responses, on_duty), fleet)

    progress.check()
    progress.report("Learning drive times")
    in_use = travel_time_models(city).current()
    forest = _forest_under(in_use)
    forest_model = travel_time_models(city).open(forest) if forest else None
    routers = Routers(city, CityTimes(city, forest_model))
    drives = drives_in(responses, fleet, routers.prepared(vehicle))
    known = drives.only(drives.from_known_place)
    possible = known.only(known.is_possible)
    if len(known) - len(possible) > 0.1 * len(known):
        warnings.append(
            f"{len(known) - len(possible):,} of {len(known):,} drives are too quick to be true, as "
            "when two stamps are made together. Speeds are learned without them."
        )
    times = CityTimes(city, in_use)
    if has_speeds := len(possible) >= LEAST_DRIVES:
        times = CityTimes(city, drives=fit_speeds(routers, base_times(city, forest), possible))
    routers = with_times(routers, times)

    progress.check()
    progress.report("Learning how drives vary")
    firsts = responses.is_first[drives.row]
    has_origins = (fleet.home >= 0) | ~np.isnan(responses.log.origin[:, 0])
    is_measured = has_speeds and has_origins[drives.row[firsts]].mean() >= _KNOWN_SHARE
    notes = list(fleet.assumptions)
    if is_measured and (fleet.home >= 0).mean() >= _KNOWN_SHARE:
        choices = station_choices(responses, fleet, drives, routers)
        operations = replace(operations, pass_over=pass_over_curve(choices))
    if is_measured:
        own = known.only(responses.is_first[known.row])
        expected, priority = own.route_seconds(routers), responses.priority[own.row]
        operations = with_measured_spread(operations, expected, own.seconds, priority)
    elif Stamp.ON_SCENE in responses.recorded:
        plan = plan_of(fleet.stations, city, vehicle)
        simulator = Simulator(city, times, replay)
        operations = _match_drives(operations, responses, simulator, replay, plan, seed)
        notes.append(
            "Where drives began is mostly not known, so simulated drives are adjusted to match the "
            "log's. What a change of sites would gain is less sure than the times themselves."
        )

    progress.check()
    warnings += [*demand[0]["warnings"], *notes]
    if not has_speeds:
        warnings.append(
            f"Routes keep their speeds: learning them takes {LEAST_DRIVES} timed drives from known "
            f"starts to calls with coordinates, and the log has {len(possible):,}."
            + " --stations may say where its units start."
            * (not stations)
        )
    parts = {"demand": _stored(demand_models(city), *demand)}
    card = _card(responses, fleet, operations) | {
        "vehicle": vehicle,
        "unit_types": list(unit_types),
        "calls_per_day": demand[0]["calls_per_year"] / 365,
        "gaps": demand[0]["gaps"],
        "baselines": _baselines(drives),
        "drives": None,
        "fleet_assumptions": notes,
        "warnings": warnings,
    }
    if has_speeds:
        card["drives"] = _drives_card(possible, times)
        parts["traveltime"] = _stored_times(times, possible, routers, card, forest)
    elif in_use:  # The calibration keeps the travel times that its spread was matched on.
        parts["traveltime"] = _versions(travel_time_models(city), in_use.version)
    return calibrations(city).publish(card | {"parts": parts}, operations.arrays())


def fleet_of_log(
    city: City, responses: Responses, replay: Replay, stations: Sequence[Station], vehicle: Vehicle
) -> LoggedFleet:
    """Learn a log's fleet. With no stations, units wait at the hospitals that have ambulances."""
    at_hospitals = not stations and any(each.ambulances for each in city.hospitals)
    if at_hospitals:
        outposts = hospitals_plan(city, vehicle).outposts
        stations = [Station(each.name, each.lat, each.lon, each.ambulances) for each in outposts]
    places = np.column_stack([replay.calls.lat, replay.calls.lon])
    fleet = learn_fleet(responses, stations, places, city.networks[vehicle], city.weekend)
    note = ["No stations were given, so units are assumed to wait at the hospitals."]
    return replace(fleet, assumptions=note * at_hospitals + fleet.assumptions)


def is_same_fleet(
    card: Mapping[str, Any], stations: Sequence[Station], types: Sequence[str]
) -> bool:
    """Whether a calibration was of these unit types, and of these stations if any are given."""
    places = [{(s.lat, s.lon) for s in each} for each in (stations, stations_on(card))]
    kinds = [{id_key(kind) for kind in each} for each in (types, card["unit_types"])]
    return kinds[0] == kinds[1] and (not stations or places[0] == places[1])


def staffed(operations: Operations, fleet: LoggedFleet) -> Operations:
    share = fleet.weekly_on_duty / len(fleet.berths)
    return replace(operations, on_duty_share=share, berths=fleet.places[fleet.berths])


def plan_of(stations: Sequence[Station], city: City, vehicle: Vehicle) -> Plan:
    outposts = (Outpost(each.lat, each.lon, each.ambulances or 0, each.name) for each in stations)
    return Plan(city.fingerprint, vehicle, tuple(outposts))


def _forest_under(times: StoredModel | None) -> int | None:
    """The version of the forest that these travel times are, or that they correct."""
    if times is None:
        return None
    is_correction = times.card["format"] == DRIVES_FORMAT
    forest: int | None = times.card["forest"] if is_correction else times.version
    return forest


def _check_enough(counts: Counts, source: str) -> None:
    calls, hours = int((counts.zone >= 0).sum()), int(counts.hours.sum())
    if calls < LEAST_CALLS or hours < LEAST_HOURS:
        raise InputError(
            f"{source} has too little to learn from (calls: {calls:,}, hours: {hours:,}): at least "
            f"{LEAST_CALLS} calls over {LEAST_HOURS} hours are needed"
        )


def _match_drives(
    operations: Operations,
    responses: Responses,
    simulator: Simulator,
    replay: Replay,
    plan: Plan,
    seed: int,
) -> Operations:
    """Tune simulated drives to the log's, on its last days or a short log several times over."""
    share, days = _CALLS_MATCHED / len(replay.calls), round(replay.hours / 24)
    last = min(max(round(share * days), 2), days)
    start = replay.start.date() + timedelta(days - last)
    settings = Settings(start=start, replications=int(np.clip(share, 1, 10)), seed=seed)

    def simulate(trial: Operations) -> tuple[ReplicationLog, ...]:
        simulator.operations = trial
        return simulator.run(plan, settings).logs

    seconds = responses.span(Stamp.EN_ROUTE, Stamp.ON_SCENE, responses.first)
    return with_matched_spread(operations, seconds, responses.priority[responses.first], simulate)


def _card(responses: Responses, fleet: LoggedFleet, operations: Operations) -> dict[str, Any]:
    calls, shares = responses.calls, operations.priority_shares
    carried = operations.transported_share if transported(responses).any() else None
    by_part = np.bincount(responses.part_of_day, minlength=PARTS_OF_DAY)
    steps = {}
    for step, table in operations.steps.items():
        weights = np.broadcast_to(np.outer(shares, by_part)[..., None], table.shape).ravel()
        ends = np.quantile(table.ravel(), [0.5, 0.9], weights=weights, method="inverted_cdf")
        steps[step] = {"median": float(ends[0]), "p90": float(ends[1])}
        steps[step]["assumed"] = not set(SPANS[step]) <= responses.recorded
    return {
        "source": Path(calls.source).name,
        **responses.accounts.document(),
        "calls": len(calls),
        "first_call": calls.moment(0).isoformat(),
        "last_call": calls.moment(-1).isoformat(),
        "columns": responses.log.columns,
        "stamps": [stamp.role for stamp in sorted(responses.recorded)],
        "priorities": responses.priorities,
        "step_seconds": steps,
        "transported_share": None if carried is None else float(carried @ shares),
        "on_duty": fleet.weekly_on_duty.round(2).tolist(),
        "posts_assumed": fleet.are_posts_assumed,
        "stations": [asdict(each) for each in fleet.stations],
    }


def _baselines(drives: Drives) -> dict[str, Any] | None:
    """Simple drive-time models, fitted to the same days, for validation to compare with."""
    if len(drives) < 2:
        return None
    line = robust_line(drives.meters, drives.seconds)
    return {"distance_line": line, "constant": float(np.median(drives.seconds))}


def _drives_card(drives: Drives, times: CityTimes) -> dict[str, Any]:
    """The learned start-up time and speeds, averaged over the hours of the drives."""
    roads, (hours, counts) = times.city.roads, np.unique(drives.hour, return_counts=True)
    names, of_segment = np.unique(roads.road_class, return_inverse=True)
    shares = dict(zip(hours.tolist(), (counts / counts.sum()).tolist(), strict=True))
    seconds = sum(share * times.arc_seconds(hour)[::2] for hour, share in shares.items())
    kmh = 3.6 * np.bincount(of_segment, roads.meters) / np.bincount(of_segment, seconds).clip(1e-9)
    return {
        "trips": len(drives),
        "start_up_seconds": sum(s * times.start_up_seconds(hour) for hour, s in shares.items()),
        "kmh": dict(zip(names.tolist(), kmh.tolist(), strict=True)),
    }


def _stored_times(
    times: CityTimes, drives: Drives, routers: Routers, card: Mapping[str, Any], forest: int | None
) -> dict[str, int | None]:
    assert times.drives is not None
    errors = Errors.measure(drives.meters, drives.route_seconds(routers).clip(1), drives.seconds)
    facts = {"source": card["source"], "forest": forest, "suggested_budget_seconds": None}
    arrays = drive_arrays(times.city, times.drives.factors, errors)
    return _stored(travel_time_models(times.city), facts | card["drives"], arrays)


def _stored(store: ModelStore, card: Mapping[str, Any], arrays: Any) -> dict[str, int | None]:
    return _versions(store, store.store(card, arrays).version)


def _versions(store: ModelStore, version: int) -> dict[str, int | None]:
    """A model's new version, the one in use before it, and the one in use with no calibration."""
    before, last = store.current_version(), calibrations(store.city).parts_in_use().get(store.kind)
    without = last["without"] if last and last["version"] == before else before
    return {"version": version, "before": before, "without": without}
