"""Detecting a file's text encoding, and decoding it."""

import codecs
import re

from goldenhour.base import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]+")
_COLOUR_CODE = re.compile(r"\x1b\[[0-9;]*m")
# What other code pages look like when they are read as Windows-1252.
_NOT_WESTERN = re.compile(r"[À-ÿ]{4}|\b[À-ÿ]{3}\b|[^\W\d][£¥³¹¼½¾¿ƒ†‡ˆ‰‹›¤¦¨¬¯±¶¸][^\W\d]|\ufffd")
_ADVICE = "name its encoding with --encoding (such as cp1250 or cp1251), or save it as UTF-8"


def decode(data: bytes, source: str, encoding: str | None) -> tuple[str, list[str]]:
    """The text, and a warning if its code page had to be assumed."""
    if marked := _marked_encoding(data):
        return _decode_as(data, source, marked), []
    if _is_binary(data[:4096]):
        if not (encoding or "").lower().startswith("utf"):
            raise InputError(f"{source} is not a table: expected CSV, TSV or an Excel workbook")
        return _decode_as(data, source, encoding or "utf-8"), []
    try:
        return data.decode("utf-8"), []
    except UnicodeDecodeError as error:
        if encoding is None:
            return _assume_western(data, source, error)
    return _decode_as(data, source, encoding or "utf-8"), []


def without_terminal_codes(text: str) -> str:
    """Remove colour codes, and turn each NUL into a space so that it joins no digits."""
    return _COLOUR_CODE.sub("", text).replace("\0", " ")


def _is_binary(start: bytes) -> bool:
    """Whether control characters are in the header, or too many for the odd one in a note."""
    header = re.split(rb"[\r\n]", start, maxsplit=1)[0]
    return bool(_CONTROL.search(header)) or len(_CONTROL.findall(start)) > 2 + len(start) / 25


def _marked_encoding(data: bytes) -> str | None:
    """The encoding shown by a byte-order mark or, in UTF-16, by the zero bytes of ASCII letters."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:2000:2], data[1:2000:2]
    for low, high, encoding in ((even, odd, "utf-16-le"), (odd, even, "utf-16-be")):
        if high.count(0) > len(high) / 3 and low.count(0) < len(low) / 50:
            return encoding
    return None


def _decode_as(data: bytes, source: str, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except LookupError:
        raise InputError(f"--encoding: {encoding!r} is not a known text encoding") from None
    except UnicodeDecodeError as error:
        row = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{source}, row {row} is not valid {encoding}: it is cut off or in another encoding"
        ) from None


def _assume_western(data: bytes, source: str, error: UnicodeDecodeError) -> tuple[str, list[str]]:
    row = data.count(b"\n", 0, error.start) + 1
    if error.reason == "unexpected end of data" and not data[: error.start].isascii():
        raise InputError(f"{source} is cut off in row {row}, in the middle of a letter")
    text = data.decode("cp1252", errors="replace")
    partly_utf8 = not data[: error.start].isascii()
    if partly_utf8 or _NOT_WESTERN.search(text):
        raise InputError(f"{source}, row {row} is not UTF-8: {_ADVICE}")
    sample = re.split(r"[,;\t\r\n]", text[: error.start + 1])[-1][-20:]
    sample += re.split(r"[,;\t\r\n]", text[error.start + 1 : error.start + 20])[0]
    return text, [
        f"{source} is not UTF-8, so it was read as Windows-1252. "
        f"If {sample!r} in row {row} looks wrong, {_ADVICE}"
    ]
