"""The arithmetic of fixed-width numbers, which Soufflé, Nemo and clingo share. Each dialect adds its own faults."""

import math
import struct


def quotient(dividend: int, divisor: int) -> int:
    """Rounded towards zero, where Python's `//` rounds down."""
    size = abs(dividend) // abs(divisor)
    return size if (dividend < 0) == (divisor < 0) else -size


def remainder(dividend: int, divisor: int) -> int:
    return dividend - divisor * quotient(dividend, divisor)


def wrapped(number: int, least: int, bits: int) -> int:
    """The integer with the same low bits, among the `2 ** bits` from `least` on."""
    return (number - least) % (1 << bits) + least


def single(number: float) -> float:
    """The nearest float of 32 bits."""
    try:
        return float(struct.unpack("<f", struct.pack("<f", number))[0])
    except OverflowError:
        return math.copysign(math.inf, number)
