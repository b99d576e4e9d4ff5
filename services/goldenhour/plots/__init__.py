"""The shared look of charts, maps and HTML reports.

Numbers or a city go in, and Matplotlib figures or pages come out. Start at `style`.
"""

from typing import TYPE_CHECKING

from goldenhour.base.front_door import load_on_use

if TYPE_CHECKING:
    from goldenhour.plots.basemap import draw_basemap, draw_lines, draw_zones, place
    from goldenhour.plots.charts import Series, bar_chart, line_chart
    from goldenhour.plots.city_map import draw_city
    from goldenhour.plots.html_reports import png_base64, render_report
    from goldenhour.plots.style import BLUE, GREY, INK, VERMILION, check_picture_path, figure
    from goldenhour.plots.style import plain, save_figure
else:
    __getattr__ = load_on_use(__name__)
