"""Colours, and making and saving figures. With no display or shared state, any thread can draw."""

from pathlib import Path

from matplotlib.figure import Figure

from goldenhour.base import InputError, check_writable, replacing

BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY, INK, GREY = "#CC79A7", "#56B4E9", "#22272E", "#8C959F"
COLORS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, INK)
"""Okabe and Ito's colours, which colour-blind readers can tell apart."""

_SUFFIXES = (".png", ".svg", ".pdf")


def figure(width_inches: float, height_inches: float) -> Figure:
    return Figure(figsize=(width_inches, height_inches), dpi=130, layout="constrained")


def plain(text: str) -> str:
    """Escape users' text, so that Matplotlib does not read it as a formula."""
    return text.replace("$", r"\$")


def check_picture_path(path: Path) -> None:
    check_writable(path)
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"{path}: a picture's name ends in {', '.join(_SUFFIXES)}")


def save_figure(drawing: Figure, path: Path) -> None:
    check_picture_path(path)
    for axes in drawing.axes:
        axes.spines[["top", "right"]].set_visible(False)
    with replacing(path) as temporary:
        drawing.savefig(temporary)
