"""Arithmetic on small integers. What it cannot do exactly gives `NO_INTEGER`, and is left to the other engine."""

from relsim_logic.engine.compiled import layout
from relsim_logic.engine.compiled.kernels.memory import (
    Record,
    as_integers,
    entry,
    inlined,
    int32s,
    int64s,
    mixed,
    part,
    place_of,
)
from relsim_logic.engine.compiled.layout import NO_INTEGER

_SAFE_PRODUCT = 2.0**62


@inlined
def _place_for(integers: Record, number: int) -> int:
    slots, by_code = int32s(integers.slots), int64s(integers.by_code)
    place: int = place_of(mixed(0, number), integers.bits)
    while slots[place] and by_code[slots[place] - 1] != number:
        place = (place + 1) & ((1 << integers.bits) - 1)
    return place


@entry
def enter_integers(address: int) -> None:
    """Fill an empty hash table with the values that spell integers."""
    integers = as_integers(address)
    for code in range(integers.size):
        number = int64s(integers.by_code)[code]
        if number != NO_INTEGER:
            int32s(integers.slots)[_place_for(integers, number)] = code + 1


@part
def code_of(integers: Record, number: int) -> int:
    """The value that spells the number. If there is none, it gets the next code."""
    slots, place = int32s(integers.slots), _place_for(integers, number)
    if slots[place] == 0:
        int64s(integers.by_code)[integers.size] = number
        integers.size += 1
        slots[place] = integers.size
    return int(slots[place] - 1)


@inlined
def _divided(step: Record, left: int, right: int) -> int:
    if right == 0:
        return NO_INTEGER
    quotient = left // right
    if quotient * right != left:
        if step.rounding == layout.EXACT:
            return NO_INTEGER
        if step.rounding == layout.TRUNCATE and quotient < 0:
            quotient += 1
    return quotient if step.operation == layout.DIVIDE else left - quotient * right


@part
def calculated(step: Record, left: int, right: int) -> int:
    operation = step.operation
    if not (step.least <= left <= step.most and step.least <= right <= step.most):
        return NO_INTEGER
    if operation == layout.ADD:
        result = left + right
    elif operation == layout.SUBTRACT:
        result = left - right
    elif operation == layout.MULTIPLY:
        if not step.wraps and abs(float(left) * float(right)) >= _SAFE_PRODUCT:
            return NO_INTEGER
        result = left * right
    elif operation == layout.NEGATE:
        result = -left
    elif operation == layout.ABSOLUTE:
        result = abs(left)
    elif operation == layout.LEAST:
        result = min(left, right)
    elif operation == layout.GREATEST:
        result = max(left, right)
    else:
        result = _divided(step, left, right)
        if result == NO_INTEGER:
            return NO_INTEGER
    if step.wraps:
        low_bits = result & (step.most - step.least)
        result = low_bits if low_bits <= step.most else low_bits - (step.most - step.least + 1)
    return result if step.least <= result <= step.most else NO_INTEGER


@inlined
def holds(operation: int, left: int, right: int) -> bool:
    if left < right:
        return operation in (layout.LESS, layout.AT_MOST, layout.UNEQUAL)
    if left > right:
        return operation in (layout.GREATER, layout.AT_LEAST, layout.UNEQUAL)
    return operation in (layout.EQUAL, layout.AT_MOST, layout.AT_LEAST)
