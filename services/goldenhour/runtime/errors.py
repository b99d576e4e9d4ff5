"""Exceptions that map to gRPC status codes. This loads no gRPC, so stores may raise them.

`InputError` is INVALID_ARGUMENT, and anything unforeseen is INTERNAL.
"""

from goldenhour.base import GoldenhourError, InputError


class NotFoundError(InputError):
    """Nothing has the id that was asked for."""


class AlreadyExistsError(InputError):
    """Something else has the id that was given."""


class StateError(GoldenhourError):
    """The request is well formed, but not allowed in the present state."""


class BusyError(GoldenhourError):
    """There is no capacity for the request now."""


class UnavailableError(GoldenhourError):
    """The service, or something that it needs, cannot answer now. Trying again may work."""


class UnauthenticatedError(GoldenhourError):
    """The token is missing or unknown."""


class ForbiddenError(GoldenhourError):
    """The token's role does not allow the request."""
