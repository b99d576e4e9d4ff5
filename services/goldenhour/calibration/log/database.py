"""Reading the dispatch service's own database as a dispatch log."""

import math
from array import array
from contextlib import closing
from datetime import tzinfo
from pathlib import Path

import numpy as np

from goldenhour.base import InputError
from goldenhour.calibration.log.dispatch_log import DispatchLog, Labels, Reason
from goldenhour.dispatch import Status
from goldenhour.dispatch.service import has_calls, past_calls
from goldenhour.runtime import Database, check_database

_STEPS = (
    *(Status.OFFERED, Status.EN_ROUTE, Status.ON_SCENE),
    *(Status.TRANSPORTING, Status.AT_HOSPITAL, Status.CLOSED),
)
"""The status for each stamp after the receipt. A crew is taken to set off when it accepts."""
_NOWHERE = math.nan, math.nan


def read_log_database(location: str, timezone: tzinfo) -> DispatchLog:
    """Read the stored calls. A unit's type is its vehicle. `source` has no address or password."""
    url, source = check_database(location), "the dispatch database"
    if url.drivername == "sqlite" and not Path(source := url.database or "").is_file():
        raise InputError(f"there is no file {source}")
    numbers, unserved = array("d"), list[bool]()
    texts: list[tuple[str, str, str]] = []
    with closing(Database(location)) as database:
        for number, past in enumerate(past_calls(database) if has_calls(database) else ()):
            call = past.call
            parts = [(p.unit_id, p.steps) for p in call.assignments if not call.is_open]
            for unit, own_steps in parts or [("", {})]:
                steps = {**past.steps.get(unit, {}), **own_steps}
                numbers.extend([number, *(call.location or _NOWHERE)])
                numbers.extend(past.origins.get(unit) or _NOWHERE)
                numbers.extend([call.received, *(steps.get(each, math.nan) for each in _STEPS)])
                texts.append((unit, past.vehicles.get(unit, ""), str(call.priority)))
                unserved.append(not parts)
    if not texts:
        raise InputError(f"{source} holds no calls")
    table, absent = np.array(numbers).reshape(len(texts), -1), Labels(np.full(len(texts), -1))
    unit_ids, vehicles, priorities = map(_labels, zip(*texts, strict=True))
    return DispatchLog(
        source,
        timezone,
        stamps=table[:, 5:],
        call=table[:, 0].astype(np.int32),
        place=table[:, 1:3],
        origin=table[:, 3:5],
        row_number=np.zeros(len(texts), np.int32),
        unit=unit_ids,
        unit_type=vehicles,
        priority=priorities,
        zone=absent,
        station=absent,
        faults={Reason.NO_UNIT_SENT: np.array(unserved)},
    )


def _labels(texts: tuple[str, ...]) -> Labels:
    index = {name: number for number, name in enumerate(sorted(set(texts) - {""}))}
    return Labels(np.array([index.get(each, -1) for each in texts], np.int32), tuple(index))
