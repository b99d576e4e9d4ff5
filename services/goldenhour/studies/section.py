"""One study's section of the report, and helpers that put its estimates in minutes and words."""

from dataclasses import dataclass, field

from matplotlib.figure import Figure

from goldenhour.plots import png_base64
from goldenhour.simulation import Estimate


@dataclass
class Section:
    question: str
    method: str
    findings: list[str] = field(default_factory=list)
    header: list[str] = field(default_factory=list)
    rows: list[list[str | float | None]] = field(default_factory=list)
    pictures: list[tuple[str, str]] = field(default_factory=list)
    """Each one's description, and its PNG in base64."""

    def add_picture(self, description: str, drawing: Figure) -> None:
        self.pictures.append((description, png_base64(drawing)))


def in_minutes(figure: Estimate) -> float | None:
    return None if figure.value is None else round(figure.value / 60, 2)


def with_interval(figure: Estimate) -> list[float | None]:
    """Minutes, and the ends of the interval."""
    seconds = figure.value, figure.low, figure.high
    return [None if each is None else round(each / 60, 2) for each in seconds]


def change_in_words(after: Estimate, before: Estimate) -> str:
    """Like "2.0 ± 0.3 min (9%) shorter". A difference inside its interval is no difference."""
    change = after.minus(before)
    if change.value is None or change.high is None or not change.differs or not before.value:
        return "no different"
    size, spread = abs(change.value), change.high - change.value
    way = "shorter" if change.value < 0 else "longer"
    return f"{size / 60:.1f} ± {spread / 60:.1f} min ({size / before.value:.0%}) {way}"


def as_text(figure: Estimate) -> str:
    return "unknown" if figure.value is None else f"{figure.value / 60:.1f} min"
