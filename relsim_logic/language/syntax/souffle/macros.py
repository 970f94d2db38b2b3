"""`#define`, and the expansion of macros as in C."""

from __future__ import annotations

from dataclasses import dataclass

from relsim_logic.base.errors import LimitError
from relsim_logic.base.limits import MAX_NESTING, MAX_TEXT_BYTES
from relsim_logic.language.syntax.souffle.tokens import Token, depth_change, lines_of_tokens, spelling

UNEXPANDABLE = "unexpandable name"  # the kind of a token that is never taken for a macro
_REST = "__VA_ARGS__"
_MOST_TOKENS = MAX_TEXT_BYTES // 16


@dataclass(frozen=True)
class _Macro:
    parameters: list[str] | None
    body: list[Token]


class Macros:
    def __init__(self) -> None:
        self.defined: dict[str, _Macro] = {}
        self._produced = 0

    def define(self, name: Token, rest: list[Token]) -> None:
        if not rest or rest[0].text != "(" or rest[0].is_spaced:
            self.defined[name.text] = _Macro(None, rest)
            return
        parameters, end = _arguments(name, rest, 0)
        names = [spelling(one).replace("...", _REST) for one in parameters if one]
        if not all(one.replace("?", "_").isidentifier() for one in names):
            raise name.error(f"the parameters of the macro {name.text} must be names")
        self.defined[name.text] = _Macro(names, rest[end:])

    def expanded(self, tokens: list[Token], active: tuple[str, ...] = (), depth: int = 0) -> list[Token]:
        """`active` holds the macros that are being expanded, which do not expand again."""
        if depth > MAX_NESTING:
            raise LimitError(f"macros are nested more than {MAX_NESTING} deep", "", tokens[0].place if tokens else None)
        result: list[Token] = []
        at = 0
        while at < len(tokens):
            token, at = tokens[at], at + 1
            macro = self.defined.get(token.text) if token.kind == "name" else None
            if macro and token.text in active:
                result.append(token._replace(kind=UNEXPANDABLE))
            elif macro is None or (macro.parameters is not None and not _opens(tokens, at)):
                result.append(token)
            else:
                given: dict[str, list[Token]] = {}
                if macro.parameters is not None:
                    arguments, at = _arguments(token, tokens, at)
                    given = _by_parameter(token, macro.parameters, arguments)
                body = self._filled(token, macro.body, given, active, depth)
                result += self.expanded(body, (*active, token.text), depth + 1)
                if result and self._awaits_arguments(result[-1]) and _opens(tokens, at):
                    # The expansion ends in a macro's name, whose arguments follow in the text.
                    tokens, at = [result.pop(), *tokens[at:]], 0
        return result

    def _awaits_arguments(self, token: Token) -> bool:
        return token.kind == "name" and token.text in self.defined and self.defined[token.text].parameters is not None

    def _filled(
        self, use: Token, body: list[Token], given: dict[str, list[Token]], active: tuple[str, ...], depth: int
    ) -> list[Token]:
        """A macro's body with its arguments put in, and with `#` and `##` done."""
        result: list[Token] = []
        words = ["", *(token.text for token in body), ""]
        left_is_empty = False  # then `##` has nothing to paste onto
        for token, before, after in zip(body, words, words[2:], strict=False):
            if token.text == "##" or (token.text == "#" and after in given):
                continue
            if token.text in given:
                part = given[token.text]
            else:
                part = [token._replace(file=use.file, line=use.line, column=use.column, source=use.source)]
            if before == "#" and token.text in given:
                text = spelling(part).replace("\\", "\\\\").replace('"', '\\"')
                part = [use._replace(kind="string", text=f'"{text}"')]
            elif token.text in given and "##" not in (before, after):
                part = self.expanded(part, active, depth + 1)
            if before == "##" and part and result and not left_is_empty:
                part = [*_pasted(result.pop(), part[0]), *part[1:]]
            left_is_empty = not part and (before != "##" or left_is_empty)
            result += part
        self._produced += len(result) + 1
        if self._produced > _MOST_TOKENS:
            raise LimitError(f"macros expand to more than {_MOST_TOKENS:,} tokens", "", use.place)
        return result


def _opens(tokens: list[Token], at: int) -> bool:
    return at < len(tokens) and tokens[at].text == "("


def _pasted(left: Token, right: Token) -> list[Token]:
    lines = lines_of_tokens(left.text + right.text, left.file)
    return [left._replace(kind=token.kind, text=token.text) for line in lines for token in line]


def _arguments(name: Token, tokens: list[Token], opening: int) -> tuple[list[list[Token]], int]:
    """What stands between the commas of a bracket, and the position after it."""
    arguments: list[list[Token]] = [[]]
    depth = 0
    for at in range(opening + 1, len(tokens)):
        word = tokens[at].text
        if word == ")" and not depth:
            return arguments, at + 1
        depth += depth_change(word)
        if word == "," and not depth:
            arguments.append([])
        else:
            arguments[-1].append(tokens[at])
    raise name.error(f"the bracket after the macro {name.text} is never closed")


def _by_parameter(use: Token, parameters: list[str], arguments: list[list[Token]]) -> dict[str, list[Token]]:
    if parameters[-1:] == [_REST]:
        named, comma = len(parameters) - 1, use._replace(kind="sign", text=",", is_spaced=False)
        rest = [token for argument in arguments[named:] for token in (comma, *argument)]
        arguments = [*arguments[:named], rest[1:]]
    elif not parameters and arguments == [[]]:
        arguments = []
    if len(arguments) != len(parameters):
        raise use.error(f"the macro {use.text} takes {len(parameters)} arguments, and not {len(arguments)}")
    return dict(zip(parameters, arguments, strict=True))
