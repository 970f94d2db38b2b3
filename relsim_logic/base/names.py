"""Names that are not taken yet."""

from collections.abc import Container
from itertools import count


def unused_name(name: str, taken: Container[str]) -> str:
    """The name itself if it is free, or else the first free one of `name-2`, `name-3` and so on."""
    if name not in taken:
        return name
    return next(f"{name}-{number}" for number in count(2) if f"{name}-{number}" not in taken)
