"""Charts of recorded against simulated times, for the validation report."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from goldenhour.base import Floats
from goldenhour.calibration.validation.comparison import Comparison
from goldenhour.calibration.validation.validate import Validation
from goldenhour.plots import GREY, INK, VERMILION, figure

_SHARES = np.linspace(0, 1, 401)


def draw_responses(found: Validation) -> Figure:
    """The share of calls reached by each minute, and the median by hour."""
    drawing = figure(9, 3.5)
    reached, hourly = drawing.subplots(1, 2)
    _draw_distribution(reached, found.response)
    reached.set(xlabel="Minutes from the call", ylabel="Calls reached, %")
    reached.legend(frameon=False, loc="lower right")
    hours = [int(each.name[:2]) for each in found.by_hour]
    medians = [each.recorded.median for each in found.by_hour]
    recorded, low, high = np.array([(e.value, e.low, e.high) for e in medians], float).T / 60
    hourly.fill_between(
        hours, low, high, color=GREY, alpha=0.25, lw=0, label="Recorded, 95% interval"
    )
    hourly.plot(hours, recorded, "o", color=INK, markersize=3.5)
    hourly.plot(hours, _medians(found.by_hour)[1], color=VERMILION, linestyle="--")
    top = 1.4 * np.nanmax(_medians(found.by_hour))
    hourly.set(xlabel="Hour of the day", ylabel="Median response, min", ylim=(0, top))
    hourly.set_xticks(range(0, 24, 3))
    hourly.legend(frameon=False, loc="lower right")
    return drawing


def draw_steps(found: Validation) -> Figure:
    rows = -(-len(found.steps) // 3)
    drawing = figure(9, 2.4 * rows)
    for number, (name, step) in enumerate(found.steps.items()):
        axes = drawing.add_subplot(rows, 3, number + 1)
        _draw_distribution(axes, step)
        axes.set(xlabel=f"{name.title()}, min", ylabel="" if number % 3 else "Calls, %")
    drawing.axes[0].legend(frameon=False, loc="lower right")
    return drawing


def draw_zones(found: Validation) -> Figure:
    drawing = figure(5, 4.2)
    axes, (recorded, simulated) = drawing.subplots(), _medians(found.by_zone)
    counts = np.array([each.count for each in found.by_zone])
    top = 1.1 * np.nanmax([recorded, simulated])
    axes.plot([0, top], [0, top], color=GREY, lw=1)
    axes.scatter(recorded, simulated, 6 + 250 * counts / counts.max(), VERMILION, alpha=0.55, lw=0)
    axes.set(xlabel="Recorded median, min", ylabel="Simulated median, min")
    axes.set(xlim=(0, top), ylim=(0, top))
    return drawing


def _medians(groups: Sequence[Comparison]) -> Floats:
    pairs = [(each.recorded.median.value, each.simulated.median.value) for each in groups]
    return np.array(pairs, np.float64).T / 60


def _draw_distribution(axes: Axes, times: Comparison) -> None:
    sides = (
        ("Recorded", times.recorded_seconds, INK, "-"),
        ("Simulated", np.concatenate(times.simulated_seconds), VERMILION, "--"),
    )
    right = 0.1
    for name, seconds, color, style in sides:
        if not np.isnan(seconds).all():
            minutes = np.nanquantile(seconds, _SHARES) / 60
            axes.plot(minutes, 100 * _SHARES, color=color, linestyle=style, label=name)
            right = max(right, minutes[-9])
    axes.set(xlim=(0, right), ylim=(0, 100))
    axes.grid(alpha=0.3)
