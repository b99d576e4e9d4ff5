"""Where and when emergency calls come from.

A city's census, a survey or a call log goes in. Yearly rates, scenarios for planning, forecasts
and random calls come out. Start at `interface`, then `load`.
"""

from typing import TYPE_CHECKING

from goldenhour.base.front_door import load_on_use

if TYPE_CHECKING:
    from goldenhour.demand.call_log import reader
    from goldenhour.demand.call_log.reader import CallLog, priority_number, read_call_log, strays
    from goldenhour.demand.call_log.replay import Replay, replay_calls
    from goldenhour.demand.call_log.timeline import Timeline, timeline_of
    from goldenhour.demand.call_log.zoning import far_calls, zone_at, zone_calls
    from goldenhour.demand.fitting.backtest import backtest_forecast
    from goldenhour.demand.fitting.call_rates import Counts
    from goldenhour.demand.fitting.fit import fit_calls, fit_survey, learn_calls
    from goldenhour.demand.fitting.survey import DEFAULT_MODES
    from goldenhour.demand.fitting.week_chart import draw_week
    from goldenhour.demand.interface import Basis, Calls, DemandSource
    from goldenhour.demand.load import demand_models, load_demand
    from goldenhour.demand.spatial.van_access import van_access
else:
    __getattr__ = load_on_use(__name__)
