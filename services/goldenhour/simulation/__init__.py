"""The discrete-event simulator of a fleet.

A plan and a `scenario` go in. The `engine` plays the calls, with drives timed by `travel`, and
response times with their intervals come out as `results`. Start at `simulator`.
"""

from typing import TYPE_CHECKING

from goldenhour.base.front_door import load_on_use

if TYPE_CHECKING:
    from goldenhour.simulation.results import by_group
    from goldenhour.simulation.results.call_export import check_calls_path, export_calls
    from goldenhour.simulation.results.confidence_intervals import LEVEL, Estimate, Times, estimate
    from goldenhour.simulation.results.confidence_intervals import figure_document, times_document
    from goldenhour.simulation.results.confidence_intervals import times_of
    from goldenhour.simulation.results.paired_comparison import compare
    from goldenhour.simulation.results.replication_log import ReplicationLog
    from goldenhour.simulation.results.result import Result, Summary
    from goldenhour.simulation.scenario.calibrated_operations import PART_HOURS, PARTS_OF_DAY
    from goldenhour.simulation.scenario.calibrated_operations import QUANTILES, Operations, Step
    from goldenhour.simulation.scenario.fleet_and_shifts import Fleet, fleet_of_counts
    from goldenhour.simulation.scenario.fleet_and_shifts import on_duty_levels
    from goldenhour.simulation.scenario.period import Period, period_of
    from goldenhour.simulation.scenario.scenario_file import check_scenario_path, read_scenario
    from goldenhour.simulation.scenario.scenario_file import save_scenario
    from goldenhour.simulation.scenario.settings import MAX_PRIORITIES, Sampling, Settings, changed
    from goldenhour.simulation.scenario.settings import MeetAt, Patients, Shift, Travel
    from goldenhour.simulation.scenario.settings import settings_from
    from goldenhour.simulation.scenario.workload import Workload, draw_workload, drawn_calls
    from goldenhour.simulation.simulator import Simulator
    from goldenhour.simulation.smallest_fleet_search import Sizing, find_smallest_fleet
    from goldenhour.simulation.travel.drive_noise import Stage, noise_of
else:
    __getattr__ = load_on_use(__name__)
