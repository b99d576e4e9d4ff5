"""Draws plans on their city's map: outposts, critical roads and each zone's mean drive."""

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import Collection
from matplotlib.figure import Figure

from goldenhour.city import City, Zones
from goldenhour.location.plans.assessment import Assessment
from goldenhour.plots import BLUE, INK, draw_basemap, draw_lines, draw_zones, figure, place, plain


def draw_plans(city: City, zones: Zones, plans: dict[str, Assessment]) -> Figure:
    """One map for each plan, side by side under their titles, with zones coloured on one scale."""
    west, south, east, north = shapely.total_bounds(zones.shapes)
    x, y = place(city, lat=[south, north], lon=[west, east])
    width = float(np.clip(7 * np.ptp(x) / max(np.ptp(y), 1e-3), 3.8, 7))
    drawing = figure(width * len(plans) + 1.2, 7.6)
    minutes = [zone.mean_seconds / 60 for each in plans.values() for zone in each.zones]
    panels = drawing.subplots(1, len(plans), squeeze=False)[0]
    for axes, (title, assessment) in zip(panels, plans.items(), strict=True):
        colored = _draw_plan(axes, city, zones, assessment, float(np.quantile(minutes, 0.98)))
        axes.set_title(plain(title), fontsize=11)
    drawing.colorbar(
        colored, ax=panels, shrink=0.5, extend="max", label="Mean drive to the zone, minutes"
    )
    handles, labels = axes.get_legend_handles_labels()
    drawing.legend(handles, labels, loc="outside lower center", ncols=2, frameon=False)
    if cost := assessment.plan.cost:
        basis = f"travel times {cost.travel_times}, demand {cost.demand}"
        drawing.suptitle(plain(f"{city.name} ({basis})"), fontsize=10)
    return drawing


def _draw_plan(
    axes: Axes, city: City, zones: Zones, assessment: Assessment, most_minutes: float
) -> Collection:
    minutes = {zone.zone_id: zone.mean_seconds / 60 for zone in assessment.zones}
    values = np.array([minutes.get(zone, np.nan) for zone in zones.ids])
    colored = draw_zones(axes, city, values, (0, most_minutes), zones=zones)
    outposts, shapes = assessment.plan.outposts, city.networks[assessment.plan.vehicle].shapes
    edges = [road.edge for road in assessment.critical_roads]
    roads = draw_lines(axes, city, shapes, edges, color=INK, width=3)
    roads.set(zorder=3)
    if edges:  # Most are short and start at an outpost, whose dot would hide them.
        middles = np.array([np.mean(each, axis=0) for each in roads.get_segments()])
        rings = axes.scatter(middles[:, 0], middles[:, 1], 260, "none", edgecolors=INK)
        rings.set(label="Critical road", linewidth=1.5, zorder=5)
    x, y = place(city, lat=[each.lat for each in outposts], lon=[each.lon for each in outposts])
    sizes = [12 + 6 * min(each.ambulances, 30) for each in outposts]
    label = "Outpost, sized by its ambulances"
    axes.scatter(x, y, sizes, BLUE, edgecolors="white", linewidths=0.8, zorder=4, label=label)
    draw_basemap(axes, city, crop=True)
    return colored
