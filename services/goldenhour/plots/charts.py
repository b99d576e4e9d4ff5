"""Line and bar charts."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from goldenhour.plots.style import COLORS, figure, plain

_MARKERS = "osD^vP*"


class Series(NamedTuple):
    name: str
    x: ArrayLike
    y: ArrayLike


def line_chart(lines: Sequence[Series], x_label: str, y_label: str) -> Figure:
    drawing = figure(7, 3.8)
    axes = drawing.subplots()
    for line, color, marker in zip(lines, COLORS, _MARKERS, strict=False):
        axes.plot(line.x, line.y, color=color, marker=marker, markersize=4, label=plain(line.name))
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
    axes.grid(axis="y", alpha=0.3)
    if len(lines) > 1:
        axes.legend(frameon=False)
    return drawing


def bar_chart(groups: Sequence[str], bars: Mapping[str, Sequence[float]], label: str) -> Figure:
    """Horizontal bars: one of each kind in each group."""
    drawing = figure(7, 1.1 + len(groups) * (0.15 + 0.22 * len(bars)))
    axes, height = drawing.subplots(), 0.8 / len(bars)
    for index, (name, values) in enumerate(bars.items()):
        places = np.arange(len(groups)) + (index + 0.5) * height - 0.4
        drawn = axes.barh(places, values, height, color=COLORS[index], label=plain(name))
        axes.bar_label(drawn, fmt="%.1f", padding=3, fontsize=8)
    axes.set_yticks(range(len(groups)), [plain(each) for each in groups])
    axes.invert_yaxis()
    axes.set_xlabel(label)
    if len(bars) > 1:
        drawing.legend(loc="outside upper center", ncols=len(bars), frameon=False)
    return drawing
