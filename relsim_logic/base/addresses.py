"""The address of a database server, and how it is shown without its password."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_SCHEME = re.compile(r"postgres(?:ql)?(?:\+\w+)?:(?=/)", re.IGNORECASE)
_IN_TEXT = re.compile(_SCHEME.pattern + r"\S*", re.IGNORECASE)
_PARTS = re.compile(r"//(?:(?P<user>[^:/?@]*)(?::[^/?@]*)?@)?(?P<place>[^?@]*)(?:\?(?P<query>[^@]*))?")
# What other tools take for an address: `mysql://...`, `jdbc:postgresql://...`, or `host=h password=p`.
_OTHER_SCHEME = re.compile(r"[a-z][a-z\d+]+(?::[a-z]+)?://", re.IGNORECASE)
_SETTINGS = re.compile(r"(?:\w+ *=.*[ ;])?(?:password|pwd) *=", re.IGNORECASE)
_MAY_HOLD_PASSWORD = re.compile(r"@|(?:password|pwd) *=", re.IGNORECASE)
_OPTION = re.compile(r"^--[\w-]+=|^-o")
_HARMLESS_PARAMETERS = ("host", "port", "dbname", "user", "options")
_given: ContextVar[tuple[str, ...]] = ContextVar("given", default=())


def is_address(path: object) -> bool:
    return bool(_SCHEME.match(str(path)))


def is_other_address(path: object) -> bool:
    """Is it meant as an address, but not one that we can open?"""
    text = str(path)
    return not is_address(text) and bool(_OTHER_SCHEME.match(text) or _SETTINGS.match(text))


def for_driver(address: str) -> str | None:
    """None where it is not plain which part is the password, as a driver might then take it for a host."""
    rest = _SCHEME.sub("", address, count=1)
    return "postgresql:" + rest if _PARTS.fullmatch(rest) else None


def shown(path: object) -> str:
    """A path as it is, and an address with only the parts that say where it leads."""
    if is_other_address(path) and _MAY_HOLD_PASSWORD.search(str(path)):
        scheme = _OTHER_SCHEME.match(str(path))
        first_setting = str(path).partition("=")[0]
        return f"{scheme[0]}..." if scheme else f"{first_setting}=..."
    if not is_address(path):
        return str(path)
    parts = _PARTS.fullmatch(_SCHEME.sub("", str(path), count=1))
    if parts is None:
        return "postgresql://..."
    user = f"{parts['user']}@" if parts["user"] else ""
    parameters = (parts["query"] or "").split("&")
    harmless = [one for one in parameters if one.partition("=")[0] in _HARMLESS_PARAMETERS]
    query = "?" + "&".join(harmless) if harmless else ""
    return f"postgresql://{user}{parts['place']}{query}"


@contextmanager
def hiding(arguments: Iterable[str]) -> Iterator[None]:
    """Within this, `without_passwords` knows where these addresses end, even if a password has a space."""
    given = [_OPTION.sub("", argument) for argument in arguments]
    found = [argument[start.start() :] for argument in given if (start := _SCHEME.search(argument))]
    found += filter(is_other_address, given)
    token = _given.set(tuple(sorted(found, key=len, reverse=True)))
    try:
        yield
    finally:
        _given.reset(token)


def without_passwords(text: str) -> str:
    """For a message that may repeat an argument."""
    for address in _given.get():
        text = text.replace(address, shown(address))

    def hidden(address: re.Match[str]) -> str:
        bare = address[0].rstrip(":,;.)'\"`")
        return shown(bare) + address[0][len(bare) :]

    return _IN_TEXT.sub(hidden, text)
