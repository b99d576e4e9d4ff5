"""The chart of a fit: held-out predictions against actual times, and speed by hour."""

import numpy as np
from matplotlib.figure import Figure

from goldenhour.plots import BLUE, GREY, VERMILION, figure
from goldenhour.traveltime.learning.fit import Fit


def draw_fit(fit: Fit) -> Figure:
    drawing = figure(10, 4.4)
    errors, speeds = drawing.subplots(1, 2)
    actual, predicted, trips = fit.trips.seconds, fit.held_out_seconds, fit.trips.trips
    errors.scatter(actual / 60, predicted / 60, s=8, color=BLUE, alpha=0.5, linewidths=0)
    errors.axline((0, 0), slope=1, color=GREY, linewidth=1)
    errors.set(xlabel="Actual minutes", ylabel="Predicted minutes", title="Held-out trips")
    hours = trips.hour % 24
    meters = np.bincount(hours, trips.meters, 24)
    for name, seconds, color in (("Actual", actual, BLUE), ("Predicted", predicted, VERMILION)):
        total = np.bincount(hours, seconds, 24)
        kmh = np.divide(3.6 * meters, total, out=np.full(24, np.nan), where=total > 0)
        marker = "o" if name == "Actual" else "s"
        speeds.plot(kmh, marker=marker, markersize=4, color=color, label=name)
    ticks = range(0, 24, 3)
    speeds.set(xlabel="Hour of the day", ylabel="km/h", title="Speed by hour", xticks=ticks)
    speeds.set_ylim(0, 1.1 * speeds.get_ylim()[1])
    speeds.legend(frameon=False)
    return drawing
