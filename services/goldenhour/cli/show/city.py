"""Printing a city's summary."""

from typing import Any

from goldenhour.base import DAY_NAMES, Vehicle
from goldenhour.city import City, dropped_roads, far_hospitals, far_zones, validation_note
from goldenhour.cli.output import print_json, print_table, say, warn
from goldenhour.traveltime import load_travel_times


def show_city(city: City, as_json: bool) -> None:
    networks = {vehicle.value: _network(city, vehicle) for vehicle in Vehicle}
    times = load_travel_times(city)
    facts: dict[str, Any] = {
        "name": city.name,
        "timezone": city.timezone.key,
        "weekend": [DAY_NAMES[day][:3] for day in city.weekend],
        "profile": city.profile.name,
        "zones": len(city.zones),
        "population": round(float(city.zones.population.sum())),
        "hospitals": len(city.hospitals),
        "ambulances": sum(each.ambulances or 0 for each in city.hospitals),
        "banned_turns": len(city.roads.banned_turns),
        "travel_times": times.provenance,
        "fingerprint": city.fingerprint,
    }
    warn(*times.city_warnings)
    if as_json:
        checks = {"far_zones": far_zones(city), "far_hospitals": far_hospitals(city)}
        about = {
            "validation": validation_note(city),
            "generated": city.generated,
            "bounds": city.roads.bounds._asdict(),
        }
        print_json(facts | about | checks | {"networks": networks, "warnings": times.city_warnings})
        return
    facts["weekend"] = ", ".join(facts["weekend"])
    title = facts.pop("name")
    summary = [
        (key.replace("_", " ").capitalize(), f"{value:,}" if isinstance(value, int) else value)
        for key, value in facts.items()
    ]
    print_table(title, (), summary)
    header = ("Vehicle", "Junctions", "Edges", "Road km", "Dropped km", "People there")
    rows = [(name, *(f"{n:,.0f}" for n in each.values())) for name, each in networks.items()]
    print_table("Networks", header, rows)
    say(validation_note(city))


def _network(city: City, vehicle: Vehicle) -> dict[str, float]:
    network, lost = city.networks[vehicle], dropped_roads(city, vehicle)
    return {
        "nodes": network.graph.node_count,
        "edges": network.graph.edge_count,
        "road_km": float(network.meters @ (1 - (network.twin >= 0) / 2)) / 1000,
        "dropped_km": lost.meters / 1000,
        "dropped_population": round(lost.population),
    }
