"""Building a `City` from a user's road, zone, census, hospital and speed files."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from goldenhour.base import DAY_NAMES, InputError, Point, Progress, Vehicle
from goldenhour.city.building.access_rules import DEFAULT_CLASSES
from goldenhour.city.building.coverage_warnings import coverage_warnings
from goldenhour.city.building.junctions import join_ways
from goldenhour.city.building.network_extraction import build_network
from goldenhour.city.calendar import named_timezone, timezone_at, usual_weekend, zone_name_at
from goldenhour.city.city import City
from goldenhour.city.profiles import DHAKA, Profile, named_profile, usual_profile
from goldenhour.city.reading.gis.boundary import read_boundary
from goldenhour.city.reading.gis.layers import LayerChoice
from goldenhour.city.reading.hospitals import read_hospitals
from goldenhour.city.reading.population.zones import read_zones
from goldenhour.city.reading.roads.class_codes import with_osm_classes
from goldenhour.city.reading.roads.road_file import read_ways
from goldenhour.city.reading.roads.ways import Ways
from goldenhour.city.reading.speeds import read_speeds
from goldenhour.tables import TableOptions


def build_city(
    roads: Path | str,
    *,
    zones: Path | str | None = None,
    census: Path | str | None = None,
    hospitals: Path | str | None = None,
    speeds: Path | str | None = None,
    name: str = "City",
    timezone: str | None = None,
    weekend: Sequence[int] | None = None,
    profile: str | None = None,
    road_classes: Mapping[str, str] | None = None,
    boundary: str | None = None,
    margin_meters: float = 0,
    van_classes: Sequence[str] | None = None,
    small_classes: Sequence[str] | None = None,
    layers: LayerChoice | None = None,
    tables: TableOptions | None = None,
    progress: Progress | None = None,
) -> City:
    """Read and check the files, and return the city. Nothing is stored until `save_city`."""
    choice = layers or LayerChoice()
    options = tables or TableOptions()
    progress = progress or Progress()
    given = {
        "roads": roads,
        "zones": zones,
        "census": census,
        "hospitals": hospitals,
        "speeds": speeds,
    }
    files = {kind: Path(path) for kind, path in given.items() if path is not None}

    named = named_profile(profile) if profile else None

    progress.report("Reading roads")
    area = read_boundary(boundary, margin_meters, choice) if boundary else None
    ways = read_ways(files["roads"], choice, options, area, progress)
    ways = with_osm_classes(ways, road_classes or {})
    warnings = list(ways.warnings)
    assumed = named or _profile_at(ways, warnings)
    progress.check()
    progress.report("Joining roads")
    classes = {
        Vehicle.VAN: tuple(van_classes or assumed.van_classes),
        Vehicle.SMALL: tuple(small_classes or DEFAULT_CLASSES[Vehicle.SMALL]),
    }
    joined = join_ways(ways, classes, warnings)
    if not joined.allowed[Vehicle.VAN].any() and not van_classes:
        joined = replace(joined, allowed=dict.fromkeys(Vehicle, joined.allowed[Vehicle.SMALL]))
        warnings.append("The map has no tertiary or larger road, so vans use the lanes too.")
    try:
        networks = {vehicle: build_network(joined, vehicle) for vehicle in Vehicle}
    except InputError as error:
        raise InputError(f"{ways.source}: {error}. See --van-classes and --small-classes") from None

    progress.check()
    progress.report("Reading zones and hospitals")
    zone = named_timezone(timezone) if timezone else timezone_at(joined.plane.center)
    days = usual_weekend(zone) if weekend is None else tuple(sorted(set(weekend)))
    if not timezone:
        warnings.append(
            f"The time zone was taken from the map's position as {zone.key}, with the weekend on "
            f"{' and '.join(DAY_NAMES[day].title() for day in days) or 'no day'}. "
            "Change them with --timezone and --weekend."
        )
    city = City(
        name=name,
        timezone=zone,
        weekend=days,
        roads=joined,
        networks=networks,
        speeds=assumed.speeds(days),
        profile=assumed,
        zones=read_zones(
            files.get("zones"), files.get("census"), joined, choice, options, warnings
        ),
        hospitals=ways.hospitals,
        sources={kind: path.name for kind, path in files.items()},
    )
    if path := files.get("hospitals"):
        city = replace(city, hospitals=read_hospitals(path, joined, choice, options, warnings))
    if path := files.get("speeds"):
        city = replace(city, speeds=read_speeds(path, city, options, warnings))
    else:
        warnings.append(assumed.speeds_warning)
    progress.check()
    progress.report("Checking coverage")
    return replace(city, warnings=(*warnings, *coverage_warnings(city)))


def _profile_at(ways: Ways, warnings: list[str]) -> Profile:
    lat, lon = ways.lines.lat, ways.lines.lon
    middle = lat.argsort()[len(lat) // 2] if len(lat) else None
    profile = usual_profile("" if middle is None else zone_name_at(Point(lat[middle], lon[middle])))
    if profile is not DHAKA:
        warnings.append(
            f"The profile was taken from the map's position as {profile.name}. It sets the assumed "
            "speeds and demand, and the roads that vans use. Change it with --profile."
        )
    return profile
