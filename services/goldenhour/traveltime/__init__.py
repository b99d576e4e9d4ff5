"""How long each road takes in each hour of the week.

Assumed speeds, GPS traces or a log's drives go in, and a time for each edge comes out. Operators'
closures are in `conditions`. Start at `interface`, then `load`.
"""

from typing import TYPE_CHECKING

from goldenhour.base.front_door import load_on_use

if TYPE_CHECKING:
    from goldenhour.traveltime.assumed_speeds import AssumedTimes
    from goldenhour.traveltime.conditions.areas import Circle, Polygon, RoadFinder
    from goldenhour.traveltime.conditions.effects import Effect, edge_factors, slowed
    from goldenhour.traveltime.gps.fixes import read_fixes
    from goldenhour.traveltime.interface import TravelTimes, start_up_seconds
    from goldenhour.traveltime.learning.fit import Recipe, fit_forest
    from goldenhour.traveltime.learning.fit_chart import draw_fit
    from goldenhour.traveltime.load import CityTimes, base_times, load_travel_times
    from goldenhour.traveltime.load import travel_time_models
    from goldenhour.traveltime.matching.matcher import Matched, Trip, match_fixes
    from goldenhour.traveltime.model.drive_model import DriveModel, Factors, drive_arrays
    from goldenhour.traveltime.model.forest_model import ForestModel
    from goldenhour.traveltime.model.forest_storage import DRIVES_FORMAT
    from goldenhour.traveltime.model.intervals import Errors
    from goldenhour.traveltime.standin import make_standin
else:
    __getattr__ = load_on_use(__name__)
