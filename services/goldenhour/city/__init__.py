"""A city: its roads, zones and hospitals.

Maps and tables go in through `reading` and `building`, or `generate` makes them up. A `City` comes
out, and `storage` keeps it in a folder with its fitted models. Start at `city`.
"""

from typing import TYPE_CHECKING

from goldenhour.base.front_door import load_on_use

if TYPE_CHECKING:
    from goldenhour.city.building.build import build_city
    from goldenhour.city.building.coverage_warnings import dropped_roads, far_hospitals, far_zones
    from goldenhour.city.calendar import named_timezone, usual_weekend
    from goldenhour.city.city import City
    from goldenhour.city.generate import generate_city
    from goldenhour.city.profiles import Profile
    from goldenhour.city.reading.gis.layers import LayerChoice
    from goldenhour.city.reading.osm_download import CREDIT, Servers, fetch_city
    from goldenhour.city.reading.roads.osm_xml import check_depth, strict_parser
    from goldenhour.city.roads.polylines import Lines
    from goldenhour.city.roads.road_graph import Roads
    from goldenhour.city.roads.vehicle_network import Network
    from goldenhour.city.speeds import Speeds
    from goldenhour.city.storage.calibrations import VALIDATED, calibrations, models_in_use
    from goldenhour.city.storage.calibrations import validation_note, validations, has_current_fleet
    from goldenhour.city.storage.city_folder import check_destination, open_city, save_city
    from goldenhour.city.storage.model_versions import ModelStore, StoredModel
    from goldenhour.city.storage.network_export import export_network
    from goldenhour.city.zones_and_hospitals import Hospital, Zones, capabilities_of
else:
    __getattr__ = load_on_use(__name__)
