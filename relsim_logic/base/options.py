"""Checking the options that a caller gives."""

from numbers import Real

from relsim_logic.base.errors import InputError


def whole_number(name: str, value: float, least: int) -> int:
    """The value as an `int`. 10.0 counts as whole, and 2.5 is refused rather than cut down."""
    is_whole = isinstance(value, int) or (isinstance(value, Real) and value % 1 == 0)
    if not is_whole or value < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)
