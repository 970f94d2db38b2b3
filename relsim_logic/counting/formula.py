"""A plan as a matrix formula, by sympy."""

from __future__ import annotations

from typing import Any

import sympy

from relsim_logic.counting import plan as m
from relsim_logic.language.patterns import NodeTest
from relsim_logic.language.printing import name_text

_MOST_TERMS_FOR_SYMPY = 100  # it takes a millisecond for each term to print a sum
_LATEX_ESCAPES = {mark: "\\" + mark for mark in "{}$&#%_"} | {
    "\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}", "<": r"\textless{}",
    ">": r"\textgreater{}", "\n": " ",
}  # fmt: skip


class Formula:
    def __init__(self, plan: m.Plan) -> None:
        self._size = sympy.Symbol("n")
        self._latex_names: dict[Any, str] = {}
        self.expression = self._of(plan)

    def text(self) -> str:
        return str(self.expression)

    def latex(self, expression: Any = None) -> str:
        return sympy.latex(self.expression if expression is None else expression, symbol_names=self._latex_names)

    def _of(self, plan: m.Plan) -> Any:
        match plan:
            case m.Edge(label, backward):
                matrix = self._named(name_text(label), f"M_{{{_words(label)}}}")
                return matrix.T if backward else matrix
            case m.Mask(name):
                return self._named(f"I[{name_text(name)}]", f"I_{{{_words(name)}}}")
            case m.Reading(letter, backward):
                kind = "I" if isinstance(letter, NodeTest) else "M"
                matrix = self._named(f"{kind}[{letter}]", f"{kind}_{{{_words(str(letter))}}}")
                return matrix.T if backward else matrix
            case m.Total(inner):
                return self._around(inner, "(%s)", r"\left(%s\right)")
            case m.Product(factors):
                return sympy.MatMul(*map(self._of, factors)) if factors else sympy.Identity(self._size)
            case m.Sum() if len(plan.terms) > _MOST_TERMS_FOR_SYMPY:
                terms = list(map(self._of, plan.inputs))
                text, latex = " + ".join(map(str, terms)), " + ".join(map(self.latex, terms))
                return self._named(f"({text})", rf"\left({latex}\right)")
            case m.Sum():
                if not plan.terms:
                    return sympy.ZeroMatrix(self._size, self._size)
                return sympy.MatAdd(*map(self._of, plan.inputs))
            case m.Support(inner):
                return self._around(inner, "sign(%s)", r"\operatorname{sign}\left(%s\right)")
            case m.Closure(inner):
                return self._around(inner, "closure(%s)", r"\operatorname{closure}\left(%s\right)")
            case m.RowSums(inner):
                return self._around(
                    inner, "diag((%s)*1)", r"\operatorname{diag}\left(\left(%s\right) \mathbf{1}\right)"
                )
        kind = "join" if isinstance(plan, m.Join) else "runs"
        return self._named(f"{kind}[{plan}]", rf"\operatorname{{{kind}}}\left[{_words(str(plan))}\right]")

    def _around(self, plan: m.Plan, text: str, latex: str) -> Any:
        inner = self._of(plan)
        return self._named(text % inner, latex % self.latex(inner))

    def _named(self, text: str, latex: str) -> Any:
        symbol = sympy.MatrixSymbol(text, self._size, self._size)
        self._latex_names[symbol] = latex
        return symbol


def _words(text: str) -> str:
    return r"\text{" + "".join(_LATEX_ESCAPES.get(char, char) for char in text) + "}"
