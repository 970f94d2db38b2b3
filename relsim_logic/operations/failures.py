"""Where a constraint fails on a database: how often, and some bindings that show it."""

from __future__ import annotations

import numpy as np

from relsim_logic.engine.database import Database
from relsim_logic.engine.joins.table import Table
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Rule
from relsim_logic.logic.core import AnyRule, Head, Literal, Term
from relsim_logic.operations.dependencies import Faults
from relsim_logic.operations.hubs import key_violations


class Failures:
    """`core` is the rule as it runs, and `terms` has what each of the written rule's variables is there."""

    def __init__(self, database: Database, rule: Rule, core: AnyRule, terms: dict[p.Var, Term]) -> None:
        self._database, self._rule, self._core = database, rule, core
        self._named = {variable.name: term for variable, term in terms.items() if not variable.anonymous}
        # These terms tell one violation from another.
        self.key = tuple(terms[variable] for variable in rule.frontier()) or tuple(self._named.values())
        self.body: list[Literal] = list(core.body)
        self._heads: list[Head] = []
        for head in core.heads:
            # `y = z` fails where `y != z` holds, and that test keeps the join small.
            if len(head.equalities) == 1 and not head.atoms:
                self.body.append(head.equalities[0]._replace(operator="!="))
            else:
                self._heads.append(head)

    def rows(self) -> Table:
        """The values of `key` in each violation."""
        failing = self._database.match(self.body, self.key, self._rule.place)
        for head in self._heads:
            failing = self._database.unmatched(self.key, failing, head.literals, self._rule.place)
        return failing

    def faults(self, examples: int) -> Faults:
        if counted := key_violations(self._database, self._core, self.key, examples):
            total, failing = counted
        else:
            failing = self.rows()
            total = failing.size
        order = np.lexsort(failing.columns[::-1]) if self.key else np.arange(failing.size)
        least = [Table([column[at : at + 1] for column in failing.columns], 1) for at in order[:examples]]
        return Faults(total, tuple(map(self._witness, least)))

    def _witness(self, row: Table) -> dict[str, str]:
        """With a row of `key`, the least values of the body's other variables, one at a time, so as to list no more."""
        fixed = self.key
        for term in self._named.values():
            if term not in fixed:
                (choices,) = self._database.match_from(fixed, row, self.body, [term], None).columns
                fixed = (*fixed, term)
                row = Table([*row.columns, choices.min(keepdims=True)])
        codes = dict(zip(fixed, row.rows()[0], strict=True))
        return {name: self._database.values.text(codes[term]) for name, term in self._named.items()}
