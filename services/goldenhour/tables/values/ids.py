"""Normalising ids, so that tables still join after a spreadsheet has rewritten them."""

import re
import unicodedata
from decimal import Decimal

_WHOLE_NUMBER = re.compile(r"(-?)0*([0-9]+)(?:[.,]0{1,2}|\.0{4,})?")
_SCIENTIFIC = re.compile(r"[0-9](?:\.[0-9]+)?[eE]\+[0-9]{2}")
_DIGIT = re.compile(r"\d")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u202a\u202b\u202c\u2060\ufeff"))


def tidy(text: str) -> str:
    """Strip outer spaces and invisible marks, and compose accents."""
    if text.isascii():
        return text.strip()
    return unicodedata.normalize("NFC", text.translate(_INVISIBLE)).replace("\xa0", " ").strip()


def ascii_digits(text: str) -> str:
    """Replace Bengali, Arabic and other digits with 0 to 9."""
    return text if text.isascii() else _DIGIT.sub(lambda digit: str(int(digit[0])), text)


def normal_id(text: str) -> str:
    """`7` for `7`, `07`, `7.0`, `7E+00` and `৭`. Any other text is only tidied.

    `7.000` stays as it is, since it may be seven thousand.
    """
    text = tidy(text)
    if _SCIENTIFIC.fullmatch(text):
        text = f"{Decimal(text).normalize():f}"
    whole = _WHOLE_NUMBER.fullmatch(ascii_digits(text))
    return whole[1] + whole[2] if whole else text


def id_key(text: str) -> str:
    """A key for comparing names, which ignores case, spacing and the script of digits."""
    return " ".join(ascii_digits(normal_id(text)).casefold().split())
