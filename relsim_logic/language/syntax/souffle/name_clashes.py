"""Rules on which Soufflé 2.5 departs from its own conventions, so that its rows cannot be foreseen.

It gives each aggregated term that is not a variable the name `x`, or `x0`, and then confuses that with other names.
"""

from __future__ import annotations

from collections.abc import Callable, Set

from relsim_logic.language.syntax.souffle import tree
from relsim_logic.language.syntax.souffle.tree import Body, Form, Term

_HINT = "Soufflé 2.5 confuses variables here; write the aggregate as `sum v : { …, v = TERM }`, with a new name v"


def refuse_name_clashes(literals: Body, witnesses: Set[str], is_scanned: Callable[[Term], bool]) -> None:
    terms = tree.arguments_of(literals)
    uses_of_x = tree.variables(terms, within_aggregates=True).count("x")
    aggregates = [one for one in tree.subterms(terms, within_aggregates=True) if one.form is Form.AGGREGATE]
    compound = [one for one in aggregates if one.arguments and one.arguments[0].form is not Form.VARIABLE]
    if len(compound) > 1 and not all(map(is_scanned, compound)):
        raise compound[1].at.refusal("aggregating two terms in one rule, unless each is over a lone atom,", _HINT)
    for aggregate in aggregates:
        aggregated = set(tree.variables(aggregate.arguments))
        inside = tree.variables([aggregate], within_aggregates=True)
        is_nesting = any(one.form is Form.AGGREGATE for one in tree.subterms(tree.arguments_of(aggregate.body)))
        if aggregated & witnesses and (is_nesting or aggregate not in compound):
            feature = f"using the aggregated variable {min(aggregated & witnesses)} outside its aggregate"
            raise aggregate.at.refusal(feature, _HINT)
        has_own_x = aggregate in compound and "x" in aggregated - witnesses
        if has_own_x and (inside.count("x") < uses_of_x or witnesses & set(inside)):
            raise aggregate.at.refusal("aggregating a term with x, beside another x or a witness,", _HINT)
