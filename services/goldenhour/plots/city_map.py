"""A map of a city's population and hospitals, and of the roads that its build dropped."""

import numpy as np
from matplotlib.figure import Figure

from goldenhour.base import Vehicle
from goldenhour.city import City, dropped_roads, far_hospitals
from goldenhour.plots.basemap import draw_basemap, draw_lines, draw_zones, place
from goldenhour.plots.style import BLUE, PURPLE, figure, plain


def draw_city(city: City) -> Figure:
    drawing = figure(8, 9)
    axes = drawing.subplots()
    if len(city.zones):
        people = city.zones.population
        zones = draw_zones(axes, city, people, (0, max(people.max(), 1)))
        drawing.colorbar(zones, shrink=0.4, label="Residents of the zone")
    lost = np.any([dropped_roads(city, vehicle).segments for vehicle in Vehicle], axis=0)
    lines = draw_lines(axes, city, city.roads.shapes, np.flatnonzero(lost), color=PURPLE, width=1.2)
    lines.set(label="Dropped: cannot be driven to and from", zorder=3)
    far = far_hospitals(city)
    if shown := [each for each in city.hospitals if each.name not in far]:
        x, y = place(city, lat=[each.lat for each in shown], lon=[each.lon for each in shown])
        axes.scatter(x, y, s=30, marker="P", c=BLUE, linewidths=0, zorder=4, label="Hospital")
    draw_basemap(axes, city)
    axes.set_title(plain(city.name))
    drawing.legend(loc="outside lower center", ncols=2, frameon=False)
    return drawing
