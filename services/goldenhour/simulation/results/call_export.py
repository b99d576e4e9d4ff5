"""Writes every simulated call as a row of a CSV or Parquet file."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldenhour.base import InputError, check_writable, replacing
from goldenhour.simulation.results.by_group import outpost_name
from goldenhour.simulation.results.replication_log import Outcome
from goldenhour.simulation.results.result import Result
from goldenhour.tables import write_csv

_LOG_COLUMNS = (
    *("lat", "lon", "priority", "diversions", "road_closed", "wait_seconds", "turnout_seconds"),
    *("drive_seconds", "access_seconds", "response_seconds", "scene_seconds", "transport_seconds"),
    *("handling_seconds", "handover_seconds"),
)


def check_calls_path(path: Path) -> None:
    check_writable(path)
    if path.suffix.lower() not in (".csv", ".parquet"):
        raise InputError(f"{path}: the name of a table of calls ends in .csv or .parquet")


def export_calls(result: Result, path: Path) -> None:
    check_calls_path(path)
    columns = _columns(result)
    if path.suffix.lower() == ".csv":
        rows = zip(*(each.tolist() for each in columns.values()), strict=True)
        write_csv(path, list(columns), rows)
        return
    import pyarrow
    import pyarrow.parquet

    arrays = {name: pyarrow.array(values, from_pandas=True) for name, values in columns.items()}
    with replacing(path) as temporary:
        pyarrow.parquet.write_table(pyarrow.table(arrays), temporary)


def _columns(result: Result) -> dict[str, NDArray[Any]]:
    def joined(name: str) -> NDArray[Any]:
        return np.concatenate([getattr(log, name) for log in result.logs])

    def named(names: list[Any], index: str) -> NDArray[Any]:
        chosen: NDArray[Any] = np.array([*names, None], dtype=object)[joined(index)]
        return chosen

    fleet, counts = result.fleet, [len(log) for log in result.logs]
    return {
        "replication": np.repeat(np.arange(len(counts)) + 1, counts),
        "time": np.datetime64(result.period.first_day, "s") + joined("seconds").astype("m8[s]"),
        "zone": named(list(result.zone_ids), "zone"),
        "outcome": named([each.name.lower() for each in Outcome], "outcome"),
        "ambulance": named(list(range(1, len(fleet) + 1)), "ambulance"),
        "vehicle": named([each.value for each in fleet.vehicle], "ambulance"),
        "outpost": named([outpost_name(result, each) for each in fleet.outpost], "ambulance"),
        "hospital": named(list(result.hospital_names), "hospital"),
        **{name: joined(name) for name in _LOG_COLUMNS},
    }
