"""Parsing dates and times of day as people write them."""

import re
from collections.abc import Collection
from datetime import date

from goldenhour.tables.options import DateOrder

EPOCH_DAY = date(1970, 1, 1).toordinal()
EXCEL_EPOCH_DAYS = 25_569
"""Excel's number for 1 January 1970."""

_MONTHS = (
    *("january জানুয়ারি জানুয়ারী", "february ফেব্রুয়ারি ফেব্রুয়ারী", "march মার্চ", "april এপ্রিল"),
    *("may মে", "june জুন", "july জুলাই", "august আগস্ট", "september সেপ্টেম্বর"),
    *("october অক্টোবর", "november নভেম্বর", "december ডিসেম্বর"),
)
_MONTH_OF = {
    spelling: number
    for number, names in enumerate(_MONTHS, 1)
    for name in names.split()
    for spelling in ((name, name[:3], name[:4]) if name.isascii() else (name,))
}
_FILLER = re.compile(r"(?<=\d)(st|nd|rd|th)\b|\b(at|of|(mon|tue|wed|thu|fri|sat|sun)[a-z]*)\b")
_PART = re.compile(r"[0-9]+|[^0-9\s,./年月日-]+")
_CLOCK = re.compile(
    r"t?(?<![0-9])(?P<hour>[0-9]{1,2})"
    r"(?:[:h](?P<minute>[0-9]{2})(?::(?P<second>[0-9]{2}(?:[.,][0-9]+)?))?|(?=\s*[ap]\.?m\b))"
    r"(?:\s*(?P<half>[ap])\.?\s?m\b\.?)?"
    r"(?:\s*(?P<zone>(?:utc|gmt)?\s*[+-][0-9]{1,2}(?::?[0-9]{2})?(?![0-9])|[a-z]{1,5}\b))?"
)
_DOTTED_CLOCK = re.compile(r"(?<=\s)([0-9]{1,2})\.([0-9]{2})(?:\.([0-9]{2}))?(?=\s*([ap]m)?$)")


def split_moment(text: str) -> tuple[str, float | None, str]:
    """Split lower-case text into its date, its seconds since midnight if any, and its zone."""
    if ":" not in text:
        text = _DOTTED_CLOCK.sub(lambda clock: ":".join(filter(None, clock.groups()[:3])), text)
    if not (clock := _CLOCK.search(text)):
        return text, None, ""
    hour, minute = int(clock["hour"]), int(clock["minute"] or 0)
    second = float((clock["second"] or "0").replace(",", "."))
    if clock["half"]:
        if hour > 12:
            return text, None, ""
        hour = hour % 12 + 12 * (clock["half"] == "p")
    seconds = 3600 * hour + 60 * minute + second
    if minute > 59 or second >= 61 or seconds > 86_400:
        return text, None, ""
    return f"{text[: clock.start()]} {text[clock.end() :]}".strip(), seconds, clock["zone"] or ""


def likely_orders(texts: Collection[str]) -> list[DateOrder]:
    """The orders of day, month and year that dates punctuated like these may be in."""
    short = [text for text in texts if re.fullmatch(r"\d\d?[./-]\d\d?[./-]\d+,?", text)]
    if short and all("." in text for text in short):
        return [DateOrder.DMY]
    if short and all(re.fullmatch(r"\d\d-\d\d-\d\d", text) for text in short):
        return list(DateOrder)
    return [DateOrder.DMY, DateOrder.MDY]


def read_day(text: str, order: DateOrder) -> int | None:
    """Days since 1970. A month's name, or a first part of four digits, overrules `order`."""
    if compact := re.fullmatch(r"((?:19|20)\d\d)(\d\d)(\d\d)", text):
        parts = list(compact.groups())
    else:
        parts = _PART.findall(_FILLER.sub(" ", text))
    if len(parts) != 3:
        return None
    if len(parts[0]) == 4 and parts[0].isdigit():
        order = DateOrder.YMD
    elif parts[0] in _MONTH_OF:
        order = DateOrder.MDY
    elif parts[1] in _MONTH_OF and order is DateOrder.MDY:
        order = DateOrder.DMY
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    if len(year) not in (2, 4):
        return None
    try:
        century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
        found = date(century + int(year), _MONTH_OF.get(month) or int(month), int(day))
    except (ValueError, OverflowError):
        return None
    return found.toordinal() - EPOCH_DAY
