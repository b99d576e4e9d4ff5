"""A chart of a week's expected calls, by hour and zone."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from goldenhour.base import DAY_NAMES, Floats
from goldenhour.plots import BLUE, figure, plain

_BUSIEST_ZONES = 15


def draw_week(calls: Floats, zone_ids: Sequence[str]) -> Figure:
    """`calls` has a row for each hour of the week, and a column for each zone."""
    drawing = figure(10, 6.4)
    total, zones = drawing.subplots(2, 1, sharex=True, height_ratios=[2, 3])
    total.plot(calls.sum(axis=1), color=BLUE)
    total.set(ylabel="Calls an hour", title="Expected calls in the whole city", ylim=(0, None))
    busiest = np.argsort(-calls.sum(axis=0))[:_BUSIEST_ZONES]
    image = zones.imshow(calls[:, busiest].T, aspect="auto", cmap="YlOrBr", vmin=0)
    zones.set_yticks(range(len(busiest)), [plain(zone_ids[each][:24]) for each in busiest], size=8)
    zones.set_xticks(np.arange(7) * 24, [f"{day[:3].title()} 00:00" for day in DAY_NAMES])
    zones.set_title("The busiest zones")
    drawing.colorbar(image, ax=zones, label="Calls an hour")
    return drawing
