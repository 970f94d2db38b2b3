"""The records that Python and the kernels share. Every field is 64 bits: a number, or an address, where 0 is none.

Kernels never allocate. Python owns all memory, and a kernel that lacks room returns to ask for it.
"""

from ctypes import Structure, c_int64

BATCH_ROWS = 256  # derived rows are looked up this many at a time, so that their cache misses overlap
SLICE_TRIES = 4096  # a join returns to its caller after trying this many rows
RECENT_BITS = 18
NO_INTEGER = -(2**63)

# Why a kernel has returned
FINISHED, PAUSED, NEEDS_ROOM, WORTH_SHARING, UNFIT = range(5)
# The kinds of step
SCAN, EMIT, PRESENT, ABSENT, SAME, DIFFERENT, DISTINCT, DECODE, ENCODE, CALCULATE, COMPARE = range(11)
# The operations of `CALCULATE` and `COMPARE`
ADD, SUBTRACT, MULTIPLY, DIVIDE, REMAINDER, NEGATE, ABSOLUTE, LEAST, GREATEST = range(9)
LESS, AT_MOST, GREATER, AT_LEAST, EQUAL, UNEQUAL = range(9, 15)
TRUNCATE, FLOOR, EXACT = range(3)


def _fields(*names: str) -> list[tuple[str, type[c_int64]]]:
    return [(name, c_int64) for name in names]


class Rows(Structure):
    """A relation: its rows in the order of their arrival and, if it grows, a hash set of them.

    A slot of the set holds a row with its bits inverted, so that zero marks a free slot.
    """

    _fields_ = _fields("arity", "cells", "size", "capacity", "slots", "bits")


class Index(Structure):
    """A hash table from some columns of the first `size` rows of a relation to their other columns.

    A slot is a count of rows, where they start in the pool, and the key. Zero rows mark a free slot.
    """

    _fields_ = _fields(
        *("rows", "size", "columns", "key_width", "rest_width"),  # `columns` lists the key's and then the others
        *("slots", "bits", "keys", "most_keys"),
        *("pool", "pool_used", "pool_capacity"),
        "scratch",  # room for the keys of a batch
    )


class Integers(Structure):
    """The integer that each value spells, and a hash table of the values that spell one, as their code plus 1."""

    _fields_ = _fields("by_code", "size", "capacity", "slots", "bits")


class Step(Structure):
    """One step of a join. It reads the `width` registers that `inputs` lists, or `left` and `right`."""

    _fields_ = _fields(
        *("kind", "next", "inputs", "width", "left", "right", "target"),
        *("index", "once", "rival"),  # a scan may stop at its first row, or give way to one with fewer rows
        *("operation", "rounding", "least", "most", "wraps"),
        "number",
    )


class Task(Structure):
    """What is done with a batch of new rows: they extend an `index`, or else start a join that adds to `head`."""

    _fields_ = _fields(
        *("next", "index", "source", "first_step", "head", "target"),
        "encodings",  # how many of its steps may make a new value
        *("runs", "tries", "added"),
        *("new_values", "runs_with_values", "last_run_with_values", "tries_charged"),
    )


class Feed(Structure):
    """A relation whose rows from `start` to `stop` are the current batch of a list of tasks. Feeds form a ring."""

    _fields_ = _fields("next", "rows", "start", "stop", "first_task")


class Scanning(Structure):
    """How far a scan has come, and the rows of the rival that gave way to it."""

    _fields_ = _fields("step", "position", "remaining", "prefetched", "rival_position", "rival_count")


class Worker(Structure):
    """The state of one thread's join, which can be left and taken up again after any row."""

    _fields_ = _fields(
        *("row", "stop", "prefetched", "depth", "scans", "tries"),
        *("codes", "numbers", "integers", "key"),  # two sets of registers, and room for one key
        *("recent", "recent_width", "stamp"),  # bindings that were seen lately, under the stamp of their join
        *("batch", "batch_size", "places"),
        *("found", "found_size", "found_capacity"),
    )


class Machine(Structure):
    """The state of a run. `is_started` says that the worker has begun the current task."""

    _fields_ = _fields(
        *("feed", "task", "last_task", "is_started", "first_try", "worker", "steps"),
        *("tries_worth_sharing", "pauses_after_tasks"),
    )
