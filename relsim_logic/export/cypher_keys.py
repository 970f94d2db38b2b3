"""Which property names a node: `--key name`, or by type, `--key Person=name,Movie=title`."""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

from relsim_logic.base.errors import InputError, did_you_mean


class Keys(NamedTuple):
    """`default` names the nodes of all other types, and invented ones."""

    default: str
    by_type: dict[str, str]


def parse_keys(text: str, types: Collection[str]) -> Keys:
    """With no `types`, any type may have a key."""
    if "=" not in text:
        return Keys(text, {})
    defaults: list[str] = []
    by_type: dict[str, str] = {}
    for item in text.split(","):
        owner, sign, key = (part.strip() for part in item.partition("="))
        if not owner or (sign and not key) or "=" in key:
            raise InputError(f"--key cannot take '{item}'", "write it as Person=name,Movie=title")
        if not sign:
            defaults.append(owner)
        elif types and owner not in types:
            raise InputError(f"--key names the type {owner}, which the schema lacks", did_you_mean(owner, types))
        elif by_type.setdefault(owner, key) != key:
            raise InputError(f"--key gives {owner} two keys")
    if len(defaults) > 1:
        raise InputError(f"--key has two keys without a type, {defaults[0]} and {defaults[1]}")
    return Keys(defaults[0] if defaults else "id", by_type)
