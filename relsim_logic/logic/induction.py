"""Induction along a repetition: if one step keeps a statement true, so does any path of such steps."""

from __future__ import annotations

from dataclasses import dataclass

from relsim_logic.logic.core import (
    Atom,
    Head,
    Invention,
    PlainRule,
    Predicate,
    Term,
    Variable,
    conjunction,
    substituted,
    variables,
)
from relsim_logic.logic.equalities import from_premise

_MOVED = Variable("moved")


@dataclass(frozen=True)
class Induction:
    """A statement about the `free` variables, of which `moving` travels along `closure`.

    The statement holds where one of its choices does. Its variables outside `free` are existential.
    """

    statement: tuple[Head, ...]
    free: tuple[Variable, ...]
    moving: Variable
    closure: Predicate
    backward: bool

    def along(self, predicate: Predicate) -> list[PlainRule]:
        """Rules that say: where the statement holds, it still does after `moving` has followed the predicate.

        Along the closure's step, they are what has to be proved. Along the closure, they are what follows.
        """
        start = _copy("before", self.moving)
        move = Atom(predicate, (_MOVED, start) if self.backward else (start, _MOVED))
        afterwards = [self._after(choice) for choice in self.statement]
        rules = []
        for choice in self.statement:
            before = {variable: _copy("before", variable) for variable in variables(choice.literals)}
            premise = conjunction([*(substituted(one, before) for one in choice.literals), move])
            # A choice that equates two constants never holds, so nothing has to follow from it.
            if rule := from_premise(premise, afterwards):
                rules.append(rule)
        return rules

    def _after(self, choice: Head) -> Head:
        """The choice once `moving` has moved. The other free variables stay, and the rest are chosen anew."""
        names: dict[Variable, Term] = {}
        exists = []
        for variable in variables(choice.literals):
            if variable == self.moving:
                names[variable] = _MOVED
            elif variable in self.free:
                names[variable] = _copy("before", variable)
            else:
                names[variable] = _copy("after", variable)
                exists.append(Invention(_copy("after", variable)))
        return conjunction((substituted(one, names) for one in choice.literals), exists)

    def is_safe(self) -> bool:
        """Does each choice give every free variable a value, once its equalities are solved?

        The checker reads a variable that only a head has as existential. A free variable must never be
        read so: each step could then choose it anew, while the whole path claims to keep it.
        """
        own = {*self.free, self.moving, *variables(one for choice in self.statement for one in choice.literals)}
        if len(set(map(str, own))) < len(own):
            return False  # their copies would be one variable
        for rule in self.along(self.closure):
            known = set(variables(rule.body))
            if not all(known.issuperset(head.free_variables()) for head in rule.heads):
                return False
        return True


def _copy(moment: str, variable: Variable) -> Variable:
    return Variable(f"{moment}.{variable}")
