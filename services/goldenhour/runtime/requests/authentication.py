"""Bearer tokens and their roles, for gRPC and HTTP alike."""

import hashlib
import re
from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple

from goldenhour.base import InputError
from goldenhour.runtime.errors import ForbiddenError, UnauthenticatedError

MIN_TOKEN_CHARACTERS = 8

_TOKEN = re.compile(r"[A-Za-z0-9._~+/=-]+")
_NAME = re.compile(r"[\w.@-]{1,64}")


class Role(IntEnum):
    """Each role may do all that a lower one may."""

    READ = 1
    WRITE = 2


class Caller(NamedTuple):
    name: str
    """The token's name or else its role's, which is safe to log and to store."""
    role: Role


ANONYMOUS = Caller("anonymous", Role.WRITE)
"""Every caller of a server that has no tokens."""


def check_token(token: str) -> None:
    if len(token) < MIN_TOKEN_CHARACTERS or not _TOKEN.fullmatch(token):
        raise InputError(
            f"a token needs {MIN_TOKEN_CHARACTERS} or more letters, digits or ._~+/=- and nothing "
            "else: `openssl rand -hex 32` makes a good one"
        )


class Authenticator:
    def __init__(self, callers: Mapping[str, Caller]) -> None:
        self._callers = dict(callers)
        # Looking up a digest takes a time that says nothing about how close a guess was.
        self._by_digest = {_digest(token): caller for token, caller in callers.items()}

    @classmethod
    def of(cls, read_tokens: str, write_tokens: str) -> "Authenticator":
        """Parse lists of `TOKEN` or `NAME:TOKEN` entries, separated by commas or white space."""
        readers, writers = _parse(read_tokens, Role.READ), _parse(write_tokens, Role.WRITE)
        if readers.keys() & writers.keys():
            raise InputError("one token is in both GOLDENHOUR_READ_TOKENS and _WRITE_TOKENS")
        return cls(writers | readers)

    @property
    def required(self) -> bool:
        return bool(self._callers)

    @property
    def strongest_token(self) -> str | None:
        """The first write token, or else the first read token."""
        return next(iter(self._callers), None)

    def adding(self, token: str, caller: Caller) -> "Authenticator":
        return Authenticator(self._callers | {token: caller})

    def admit(self, authorization: str | None, role: Role) -> Caller:
        """The caller whose token is in the header. It raises if they are unknown or lack `role`."""
        if not self._callers:
            return ANONYMOUS
        scheme, _, token = (authorization or "").strip().partition(" ")
        if scheme.lower() != "bearer":
            raise UnauthenticatedError("send a token, as `authorization: Bearer TOKEN`")
        caller = self._by_digest.get(_digest(token.strip()))
        if caller is None:
            raise UnauthenticatedError("the token is not known")
        if caller.role < role:
            raise ForbiddenError("this needs a token with the write role")
        return caller


def _digest(token: str) -> bytes:
    return hashlib.sha256(token.encode(errors="replace")).digest()


def _parse(text: str, role: Role) -> dict[str, Caller]:
    callers, entries = {}, text.replace(",", " ").split()
    if text and not entries:
        raise InputError(f"GOLDENHOUR_{role.name}_TOKENS is set but holds no token")
    for number, entry in enumerate(entries, start=1):
        name, _, token = entry.rpartition(":")
        try:
            check_token(token)
            if name and not _NAME.fullmatch(name):
                raise InputError("a token's name has up to 64 letters, digits or ._@-")
        except InputError as error:
            raise InputError(f"GOLDENHOUR_{role.name}_TOKENS, entry {number}: {error}") from None
        callers[token] = Caller(name or role.name.lower(), role)
    return callers
