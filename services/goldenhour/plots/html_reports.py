"""Reports as HTML pages that need no other file. Their templates extend `page.html.jinja`."""

import base64
import io

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure


def render_report(package: str, **facts: object) -> str:
    """Fill in a package's `report.html.jinja`. Users' text is escaped."""
    loader = ChoiceLoader([PackageLoader(each, ".") for each in (package, "goldenhour.plots")])
    pages = Environment(loader=loader, autoescape=True, undefined=StrictUndefined)
    return pages.get_template("report.html.jinja").render(**facts)


def png_base64(drawing: Figure) -> str:
    data = io.BytesIO()
    for axes in drawing.axes:
        axes.spines[["top", "right"]].set_visible(False)
    drawing.savefig(data, format="png", dpi=110)
    return base64.b64encode(data.getvalue()).decode()
