"""What a user may say to settle a table that could be read in two ways."""

from dataclasses import dataclass, replace
from enum import StrEnum


class DecimalMark(StrEnum):
    POINT = "point"
    COMMA = "comma"


class DateOrder(StrEnum):
    DMY = "dmy"
    MDY = "mdy"
    YMD = "ymd"


@dataclass(frozen=True)
class TableOptions:
    """One set serves all the tables of a command, so each applies only where a file is unclear."""

    encoding: str | None = None
    """Of text that has no byte-order mark and is not UTF-8."""
    decimal: DecimalMark | None = None
    """Of a column that holds nothing clearer than `1.234` or `1,234`."""
    date_order: DateOrder | None = None
    """Of dates like `01/02/2024`."""
    sheets: tuple[str, ...] = ()
    """A workbook with several sheets must have one of these."""
    columns: tuple[tuple[str, str], ...] = ()
    """Pairs of a role and a header. A role may have a different header for each table."""

    def naming(self, role: str, header: str | None) -> "TableOptions":
        """These options, with `header` as the first choice for a role."""
        return self if header is None else replace(self, columns=((role, header), *self.columns))

    def headers_for(self, role: str) -> list[str]:
        return [header for each, header in self.columns if each == role]
