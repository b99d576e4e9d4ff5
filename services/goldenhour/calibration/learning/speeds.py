"""Fitting a start-up time and speeds to drives of which only the ends and the duration are known.

    drive = start-up × e^(its hour's terms)
            + Σ base time on a road × e^(city + class + area) × e^(the hour's terms)

Each term has a normal prior about zero, so with few drives the base times stand. The loss is the
absolute error, so a drive that began elsewhere pulls no harder than any other.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.sparse import csr_array, vstack

from goldenhour.base import HOURS_PER_WEEK, Floats, Ints, offsets_of, row_of_each
from goldenhour.calibration.learning.drives import Drives
from goldenhour.city import City
from goldenhour.routing import Routers, with_times
from goldenhour.simulation import PART_HOURS
from goldenhour.traveltime import AssumedTimes, CityTimes, DriveModel, Factors, ForestModel

LEAST_DRIVES = 10
_START_UP_SECONDS = 30.0
_AREA_METERS = 2000.0
_TRUSTED_DRIVES = 20
_ROUNDS = 2
"""New speeds change the fastest routes, so the fit is made again on those."""

# The priors' deviations, in logarithms.
_START_UP, _CITY, _CLASS, _AREA = 1.0, 0.5, 0.25, 0.1
_PART_OF_DAY, _HOUR, _DAY_OFF, _ASSUMED_PATTERN = 0.1, 0.03, 0.05, 1.0


@dataclass(frozen=True, eq=False)
class _Terms:
    """The design matrices for road groups and for hours, scaled to a prior deviation of 1."""

    group: Ints
    """Each segment's group: those of one class in one area share a factor."""
    road_class: Ints
    """For each group."""
    roads: csr_array
    hours: Floats
    start_up: Floats

    def split(self, values: Floats) -> list[Floats]:
        return np.split(values, np.cumsum([self.roads.shape[1], self.hours.shape[1]]))

    def factors(self, values: Floats) -> tuple[Floats, Floats, Floats]:
        roads, hours, start_up = self.split(values)
        seconds = _START_UP_SECONDS * np.exp(self.start_up @ start_up)
        return np.exp(self.roads @ roads), np.exp(self.hours @ hours), seconds


def fit_speeds(routers: Routers, base: AssumedTimes | ForestModel, drives: Drives) -> DriveModel:
    """Fit the formula above to some drives. `routers` must route on the `base` times."""
    city = routers.city
    terms = _terms(city, isinstance(base, AssumedTimes) and base.are_built_in)
    values = np.zeros(terms.roads.shape[1] + terms.hours.shape[1] + terms.start_up.shape[1])
    for _ in range(_ROUNDS):
        seconds = _base_seconds(routers, base, drives, terms)
        arguments = terms, seconds, drives
        values = minimize(_loss, values, arguments, "L-BFGS-B", True, options={"maxiter": 2000}).x
        roads, hours, start_up = terms.factors(values)
        on_class = seconds @ np.eye(terms.road_class.max() + 1)[terms.road_class]
        used = (on_class > 0).sum(axis=0)[terms.road_class]
        trust = used / (used + _TRUSTED_DRIVES)
        model = DriveModel(base, Factors(roads[terms.group], hours, start_up, trust[terms.group]))
        routers = with_times(routers, CityTimes(city, drives=model))
    return model


def _loss(
    values: Floats, terms: _Terms, seconds: csr_array, drives: Drives
) -> tuple[float, Floats]:
    """The negative log posterior under Laplace errors, rounded off near zero, and its gradient."""
    roads, hours, start_up = terms.factors(np.clip(values, -10, 10))
    moving, starting = (seconds @ roads) * hours[drives.hour], start_up[drives.hour]
    errors = drives.forecourt_seconds + starting + moving - drives.seconds
    scale = max(float(np.median(drives.seconds)) / 3, 10)
    sizes = np.hypot(errors, scale / 5)
    pull = errors / sizes / scale
    gradient = (
        terms.roads.T @ (roads * (seconds.T @ (pull * hours[drives.hour]))),
        terms.hours.T @ np.bincount(drives.hour, pull * moving, HOURS_PER_WEEK),
        terms.start_up.T @ np.bincount(drives.hour, pull * starting, HOURS_PER_WEEK),
    )
    return float(sizes.sum() / scale + values @ values / 2), np.concatenate(gradient) + values


def _terms(city: City, has_assumed_pattern: bool) -> _Terms:
    roads, week = city.roads, np.arange(HOURS_PER_WEEK)
    road_class = np.unique(roads.road_class, return_inverse=True)[1]
    x, y = roads.plane.project(lat=roads.node_lat[roads.start], lon=roads.node_lon[roads.start])
    area = np.unique(x // _AREA_METERS + 1j * (y // _AREA_METERS), return_inverse=True)[1]
    pairs, group = np.unique(np.column_stack([road_class, area]), axis=0, return_inverse=True)
    classes, areas = pairs.T
    columns = np.column_stack([0 * classes, 1 + classes, 2 + road_class.max() + areas])
    weights = np.tile([_CITY, _CLASS, _AREA], len(pairs))
    by_road = csr_array((weights, columns.ravel(), 3 * np.arange(len(pairs) + 1)))
    hour, part = np.eye(24)[week % 24], np.eye(24 // PART_HOURS)[week % 24 // PART_HOURS]
    day_off = part * np.isin(week // 24, city.weekend)[:, None]
    # The profile's daily pattern is a guess, so one term may weaken or strengthen all of it.
    pattern = np.log(city.profile.hourly_factors(city.weekend)) * has_assumed_pattern
    by_hour = _PART_OF_DAY * part, _HOUR * hour, _DAY_OFF * day_off
    return _Terms(
        group.astype(np.int32),
        classes,
        by_road,
        np.column_stack([*by_hour, _ASSUMED_PATTERN * (pattern - pattern.mean())]),
        np.column_stack([np.full(HOURS_PER_WEEK, _START_UP), _PART_OF_DAY * part]),
    )


def _base_seconds(
    routers: Routers, base: AssumedTimes | ForestModel, drives: Drives, terms: _Terms
) -> csr_array:
    """For each drive, its fastest route's base time on each group of roads."""
    network = routers.city.networks[drives.vehicle]
    arcs, edge_of = network.arcs, row_of_each(network.arc_offsets)
    blocks, order = [], []
    for hour, router, members in drives.by_hour(routers):
        edges, shares = [], []
        for each in members:
            route = router.fastest(drives.origins[each], drives.scenes[each])
            assert route is not None
            edges.append(route.edges)
            shares.append(route.edge_shares())
        starts = offsets_of(np.array(list(map(len, edges)), np.int32))
        size = len(members), network.graph.edge_count
        driven = csr_array((np.concatenate(shares), np.concatenate(edges), starts), size)
        used = np.isin(edge_of, driven.indices)
        own = arcs[used]
        paces = base.paces(own, np.full(len(own), hour, np.int32))
        seconds = network.roads.meters[own >> 1] * paces
        cells = edge_of[used], terms.group[own >> 1]
        blocks.append(driven @ csr_array((seconds, cells), (size[1], len(terms.road_class))))
        order += members
    return vstack(blocks, "csr")[np.argsort(order)]
