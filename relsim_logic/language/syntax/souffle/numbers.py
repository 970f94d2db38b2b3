"""Soufflé's numbers, all of 32 bits, and the one text that each has: the text that Soufflé prints."""

from __future__ import annotations

import math
import re
import struct

from relsim_logic.language import machine_numbers
from relsim_logic.language.functions import Undefined
from relsim_logic.language.syntax.souffle.kinds import FLOAT, NUMBER, UNSIGNED

BOUNDS = {NUMBER: range(-(2**31), 2**31), UNSIGNED: range(2**32)}
_LAYOUTS = {NUMBER: "<i", UNSIGNED: "<I", FLOAT: "<f"}
_SMALLEST_NORMAL = 2.0**-126
_FLOAT = re.compile(r"\s*[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf(inity)?|nan)", re.ASCII | re.IGNORECASE)
_DECIMAL = re.compile(r"\s*[-+]?\d{1,400}", re.ASCII)
_PREFIXED = re.compile(r"-?0(x[0-9a-fA-F]{1,400}|b[01]{1,400})")


def float_of(text: str) -> float:
    return machine_numbers.single(float(text))


def float_text(value: float) -> str:
    if math.isnan(value):
        raise Undefined("a float that is not a number (nan) is not supported")
    return f"{machine_numbers.single(value):.9g}"


def wrapped(value: int, kind: str) -> str:
    return str(machine_numbers.wrapped(value, BOUNDS[kind].start, 32))


def truncated(value: float, kind: str) -> str:
    """C++ leaves it open what a float becomes that the integer type cannot hold."""
    if not math.isfinite(value) or int(value) not in BOUNDS[kind]:
        raise Undefined(f"{value:g} does not fit the type {kind}, and a result that C++ leaves open is not supported")
    return str(int(value))


def reinterpreted(text: str, kind: str, wanted: str) -> str:
    bits = struct.pack(_LAYOUTS[kind], float(text) if kind == FLOAT else int(text))
    (value,) = struct.unpack(_LAYOUTS[wanted], bits)
    return float_text(value) if wanted == FLOAT else str(value)


def read_number(text: str, kind: str, with_prefixes: bool) -> tuple[str, int]:
    """The number that a text starts with, and its length. `with_prefixes` allows `0x` and `0b`."""
    prefixed = _PREFIXED.match(text) if with_prefixes and kind != FLOAT else None
    found = prefixed or (_FLOAT if kind == FLOAT else _DECIMAL).match(text)
    if not found:
        raise Undefined(f"'{text[:40]}' is not a number")
    if kind == FLOAT:
        if re.match(r"\s*[-+]?0[xX]", text):
            raise Undefined("a float in hexadecimal is not supported")
        exact = float(found[0])
        has_digits = bool(found[2])  # unlike `inf`
        fits = not has_digits or exact == 0 or _SMALLEST_NORMAL <= abs(machine_numbers.single(exact)) < math.inf
        canonical = float_text(exact)
    else:
        value = int(found[0], 0 if prefixed else 10)
        fits, canonical = value in BOUNDS[kind], str(value)
    if not fits:
        raise Undefined(f"'{found[0][:40]}' does not fit the type {kind}, which has 32 bits")
    return canonical, found.end()
