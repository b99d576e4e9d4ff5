"""Learning a service from its dispatch log, and testing the simulator against that log.

A log goes in through `log`. New models of the city come out of `learning`, and a report of their
error out of `validation`. Start at `learning/calibrate` and `validation/validate`.
"""

from typing import TYPE_CHECKING

from goldenhour.base.front_door import load_on_use

if TYPE_CHECKING:
    from goldenhour.calibration.learning.calibrate import calibrate_city
    from goldenhour.calibration.log.cleaning import Selection, calls_to_replay, read_log
    from goldenhour.calibration.log.cleaning import responses_in, selection_for
    from goldenhour.calibration.log.database import read_log_database
    from goldenhour.calibration.log.dispatch_log import DispatchLog
    from goldenhour.calibration.log.stations import read_stations
    from goldenhour.calibration.validation.findings import record_error, validation_document
    from goldenhour.calibration.validation.pictures import draw_responses
    from goldenhour.calibration.validation.report import HEADER, MODEL_NAMES, main_rows
    from goldenhour.calibration.validation.report import write_report
    from goldenhour.calibration.validation.validate import Validation, validate_city
else:
    __getattr__ = load_on_use(__name__)
