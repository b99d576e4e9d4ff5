"""What every package builds on: errors, time, geometry, graphs, and the compiling of kernels.

Nothing here knows of cities or ambulances, but for the shared words in `terms`. Start there.
"""

from typing import TYPE_CHECKING

from goldenhour.base.front_door import load_on_use

if TYPE_CHECKING:
    from goldenhour.base.arrays import Bools, Floats, Ints, Records, offsets_of, row_of_each
    from goldenhour.base.atomic_files import check_writable, flush_to_disk, replacing, write_text
    from goldenhour.base.clock import DAY_NAMES, HOURS_PER_WEEK, hour_label, hour_of_week
    from goldenhour.base.clock import local_time, parse_time, parse_weekday
    from goldenhour.base.errors import GoldenhourError, InputError
    from goldenhour.base.geo import Bounds, Plane, Point, straight_meters
    from goldenhour.base.graph import Adjacency, Graph
    from goldenhour.base.heap import pop, push
    from goldenhour.base.kernels import inner, kernel, step, wide
    from goldenhour.base.progress import Progress, StoppedError
    from goldenhour.base.shortest_paths import ShortestPathForest, grow_forest, shortest_path_forest
    from goldenhour.base.terms import DEFAULT_AMBULANCES_PER_OUTPOST, DEFAULT_BUDGET_SECONDS
    from goldenhour.base.terms import DEFAULT_OUTPOSTS, DEFAULT_PLAN_TIME, DEFAULT_SCENARIOS
    from goldenhour.base.terms import MAX_SNAP_METERS, Provenance, RankBy, Vehicle
    from goldenhour.base.threads import in_threads
else:
    __getattr__ = load_on_use(__name__)
