"""Skipping corrupt Kafka batches: each becomes one marked record, so its partition is not stuck.

kafka-python raises for such a batch without naming it, and never gets past it. It has no public
hook for this, so one of its inner classes is replaced, for one consumer.
"""

from collections.abc import Iterator
from typing import Any

from kafka.errors import CorruptRecordError
from kafka.record.default_records import DefaultRecord

_PROBLEM = "goldenhour-unreadable"


def guard(consumer: Any) -> None:
    """Patch a consumer so that it yields a marked record in place of each unreadable batch."""
    unpack = consumer._fetcher.PartitionRecords

    def guarded(offset: int, partition: object, batches: Any, **options: object) -> Any:
        return unpack(offset, partition, _Batches(batches, offset), **options)

    consumer._fetcher.PartitionRecords = guarded


def problem_of(record: Any) -> str:
    """Why the batch that this record stands for was unreadable, or empty for a real record."""
    return next((v.decode(errors="replace") for k, v in record.headers if k == _PROBLEM and v), "")


class _Batches:
    def __init__(self, batches: Any, offset: int) -> None:
        self._batches, self._offset = batches, offset
        self._ahead: Any = None

    def next_batch(self) -> Any:
        batch, self._ahead = self._ahead or self._read(), self._read()
        if batch is None or batch.magic != 2:
            return batch
        raw, end = bytes(batch._buffer), batch.next_offset
        if batch.validate_crc():
            try:
                list(type(batch)(raw))
                return batch
            except Exception as error:  # Each codec has errors of its own.
                cause = f"decoding it gave {type(error).__name__}"
        else:  # Its own count of records may be what is damaged, and must skip no good one.
            cause, first = "its checksum is wrong", max(batch.base_offset, self._offset)
            end = self._ahead.base_offset if self._ahead else first + 1
        return _Unreadable(batch, raw, end, cause)

    def _read(self) -> Any:
        try:
            return self._batches.next_batch()
        except CorruptRecordError:  # Its length is wrong, so nothing says where the next begins.
            return None


class _Unreadable:
    magic, is_control_batch = 2, False

    def __init__(self, batch: Any, raw: bytes, next_offset: int, cause: str) -> None:
        self.leader_epoch, self.next_offset = batch.leader_epoch, next_offset
        problem = f"the batch from offset {batch.base_offset} cannot be read: {cause}"
        headers = [(_PROBLEM, problem.encode())]
        self._record = DefaultRecord(len(raw), self.next_offset - 1, 0, 0, None, raw, headers)

    def validate_crc(self) -> bool:
        return True

    def has_producer_id(self) -> bool:
        return False

    def __iter__(self) -> Iterator[Any]:
        return iter([self._record])
