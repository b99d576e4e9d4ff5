"""The user's options for reading a table whose encoding, numbers, dates or columns are unclear."""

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
    """Reading options. All tables of a command share them, so they apply only where needed."""

    encoding: str | None = None
    """Used for text that has no byte-order mark and is not UTF-8."""
    decimal: DecimalMark | None = None
    """Used for a column that holds nothing clearer than `1.234` or `1,234`."""
    date_order: DateOrder | None = None
    """Used for dates like `01/02/2024`."""
    sheets: tuple[str, ...] = ()
    """A workbook with several sheets must have one of these."""
    columns: tuple[tuple[str, str], ...] = ()
    """Pairs of a role and a header. A role may have a different header for each table."""

    def naming(self, role: str, header: str | None) -> "TableOptions":
        """These options, with `header` as the first choice for a role."""
        return self if header is None else replace(self, columns=((role, header), *self.columns))

    def headers_for(self, role: str) -> list[str]:
        return [header for each, header in self.columns if each == role]
