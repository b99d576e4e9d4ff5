"""Reading the `--database` setting."""

import re
from pathlib import Path

from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError

from goldenhour.base import InputError

_FORMS = "give an SQLite file's path, or postgresql://USER:PASSWORD@HOST/NAME"


def check_database(text: str) -> URL:
    """Parse a path or URL into an SQLAlchemy URL. No error shows it, as it may hold a password."""
    if "://" not in text:
        if not text or "=" in text or "@" in Path(text).name or text.startswith("postgres:"):
            raise InputError(_FORMS)
        text = f"sqlite:///{text}"
    # libpq lists a primary and its standbys before the path, and SQLAlchemy in the query.
    if found := re.fullmatch(r"(postgres\w*://(?:[^/@]*@)?)([^/@?]+,[^/@?]+)([^?]*)\??(.*)", text):
        start, hosts, path, query = found.groups()
        options = [*(f"host={each}" for each in hosts.split(",")), *filter(None, [query])]
        text = f"{start}{path or '/'}?{'&'.join(options)}"
    try:
        url = make_url(text)
    except (ArgumentError, ValueError):
        raise InputError(_FORMS) from None
    if url.get_backend_name() in ("postgres", "postgresql"):
        if "@" in (url.host or ""):
            raise InputError("write an @ in the password as %40")
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() != "sqlite" or url.database in (None, "", ":memory:"):
        raise InputError(_FORMS)
    return url.set(drivername="sqlite")
