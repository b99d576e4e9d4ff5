"""The errors that users see."""


class GoldenhourError(Exception):
    """A failure that its message explains, so it needs no traceback."""


class InputError(GoldenhourError, ValueError):
    """Bad input. The message names the file, row, option or field, and the way to mend it."""
