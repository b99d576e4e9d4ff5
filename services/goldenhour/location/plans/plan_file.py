"""Plans as versioned JSON, and their exports to GeoJSON and CSV."""

import json
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from goldenhour.base import InputError, check_writable, write_text
from goldenhour.city import City
from goldenhour.location.plans.plan import Cost, Outpost, Plan, Run
from goldenhour.tables import write_csv

FORMAT = "goldenhour-plan"
VERSION = 1
MAX_AMBULANCES_PER_OUTPOST = 10_000

_SUFFIXES = (".json", ".geojson", ".csv")
_COLUMNS = ("name", "lat", "lon", "ambulances", "node", "trips_per_year")


def plan_document(plan: Plan) -> dict[str, Any]:
    """A plan as JSON data. The keys of the cost and of the run are null where there is none."""
    document: dict[str, Any] = {"format": FORMAT, "version": VERSION, "city": plan.city}
    document |= {"name": plan.name, "vehicle": plan.vehicle}
    document["outposts"] = [_outpost_document(outpost) for outpost in plan.outposts]
    for kind, part in ((Cost, plan.cost), (Run, plan.run)):
        document |= asdict(part) if part else dict.fromkeys(each.name for each in fields(kind))
    document["score"] = None
    if plan.score:  # The objective is then the score, which is what the bound and gap are of.
        document["score"] = asdict(plan.score) | {"driving": document["objective"]}
        document["objective"] = plan.score.value
    return document | {"warnings": list(plan.warnings), "validation": plan.validation}


def plan_from_document(document: object, source: str, city: City) -> Plan:
    """Check a document, and that it was made for this city. Unknown keys are ignored."""
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f"{source} is not a plan: make one with `goldenhour plan --out FILE`")
    version = document.get("version")
    if not isinstance(version, int) or version < 1:
        raise InputError(f"{source}: 'version' must be a whole number from 1")
    if version > VERSION:
        raise InputError(
            f"{source} is a plan of version {version}, and this release reads up to version "
            f"{VERSION}: upgrade goldenhour"
        )
    score = document.get("score")
    cost = document | {"objective": score.get("driving")} if isinstance(score, dict) else document
    parts = {
        "cost": None if cost.get("objective") is None else cost,
        "run": None if document.get("method") is None else document,
    }
    try:
        plan = TypeAdapter(Plan).validate_python(document | parts)
    except ValidationError as error:
        problem = error.errors()[0]
        keys = [str(key) for key in problem["loc"] if key not in parts]
        raise InputError(f"{source}, key {'.'.join(keys)!r}: {problem['msg']}") from None
    check_plan(plan, city, source)
    return plan


def check_plan(plan: Plan, city: City, source: str = "the plan") -> None:
    if plan.city != city.fingerprint:
        raise InputError(
            f"{source} was made for another city, or another build of it ({plan.city!r}, where "
            f"this one is {city.fingerprint!r}): plan again, or give its sites as a table"
        )
    if not plan.outposts:
        raise InputError(f"{source} has no outposts")
    for number, outpost in enumerate(plan.outposts, 1):
        where = f"{source}, outpost {number}"
        if not (abs(outpost.lat) <= 90 and abs(outpost.lon) <= 180):
            raise InputError(f"{where}: {outpost.lat},{outpost.lon} is not a place in degrees")
        if not 0 <= outpost.ambulances <= MAX_AMBULANCES_PER_OUTPOST:
            raise InputError(
                f"{where} has {outpost.ambulances} ambulances, "
                f"and may have 0 to {MAX_AMBULANCES_PER_OUTPOST:,}"
            )


def plan_geojson(plan: Plan) -> dict[str, Any]:
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [outpost.lon, outpost.lat]},
            "properties": _outpost_document(outpost),
        }
        for outpost in plan.outposts
    ]
    return {"type": "FeatureCollection", "features": features}


def check_plan_path(path: Path) -> None:
    """Refuse a path that `save_plan` would, before long work starts."""
    check_writable(path)
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"{path}: a plan's name ends in {', '.join(_SUFFIXES)}")


def save_plan(plan: Plan, path: Path | str) -> None:
    """Write the whole plan as `.json`, or its outposts as `.geojson` or `.csv`."""
    path = Path(path)
    check_plan_path(path)
    suffix = path.suffix.lower()
    if suffix == ".csv":
        rows = [[getattr(outpost, column) for column in _COLUMNS] for outpost in plan.outposts]
        write_csv(path, _COLUMNS, rows)
    else:
        document = plan_document(plan) if suffix == ".json" else plan_geojson(plan)
        write_text(path, json.dumps(document, indent=2, ensure_ascii=False, allow_nan=False) + "\n")


def _outpost_document(outpost: Outpost) -> dict[str, Any]:
    return asdict(outpost) | {"node": None if outpost.node is None else str(outpost.node)}
