"""Putting a `no` into words and tables. The budget goes to making the evidence small; showing it is no search."""

from __future__ import annotations

from contextlib import suppress

from relsim_logic.base.errors import InternalError, OutOfBudget
from relsim_logic.base.limits import Budget
from relsim_logic.language.rules import Mapping
from relsim_logic.logic.core import Side
from relsim_logic.logic.lowering import plain
from relsim_logic.logic.mappings import with_functions
from relsim_logic.mappings.attempts import Attempt
from relsim_logic.mappings.confusions import Confusion, nearby_twins, searched_twins, smallest
from relsim_logic.mappings.decisions import Broken, naming, smallest_counterexample
from relsim_logic.mappings.verdicts import Verification
from relsim_logic.prover.databases import in_order
from relsim_logic.prover.semantics import Semantics

_MOST_PREDICATES_SEARCHED = 8


def of_broken_claim(attempt: Attempt, inverse: Mapping, broken: Broken, budget: Budget) -> Verification:
    """The round trip is run again on the counterexample, to say what it changes."""
    theory = attempt.theory
    database = smallest_counterexample(Semantics(theory, budget), broken)
    semantics, rules = Semantics(theory, Budget.unlimited()), theory.inverse_rules(inverse)
    image = semantics.image(database)
    skolemised = [plain(with_functions(rule, f"back{number}", Side.SOURCE)) for number, rule in enumerate(rules, 1)]
    back = semantics.derive(skolemised, image)
    named, names = {atom.predicate for atom in theory.named_facts}, naming(theory, rules, database)
    lost = [fact for fact in in_order(database - back) if fact[0] in named]
    gained = in_order(back - database)
    changes = [f"{verb} {names.text(facts[0])}" for verb, facts in (("loses", lost), ("gains", gained)) if facts]
    if not changes:
        raise InternalError("the counterexample fails its replay")
    if attempt.given:
        reason = f"{inverse.name} does not undo {attempt.mapping.name}: the round trip {' and '.join(changes)}."
    else:
        reason = (
            f"every mapping back {changes[-1]}, since a type that both schemas declare carries over. "
            "Give the nodes that the mapping types a type of their own."
        )
    return Verification("no", reason, names.rows(database), image=names.rows(image))


def of_confusion(attempt: Attempt, found: Confusion, budget: Budget) -> Verification:
    theory = attempt.theory
    semantics = Semantics(theory, budget)
    predicates = sorted((atom.predicate for atom in theory.named_facts), key=lambda one: one is not found.fact[0])
    twins = None
    with suppress(OutOfBudget):
        twins = nearby_twins(semantics, found) or searched_twins(semantics, predicates[:_MOST_PREDICATES_SEARCHED])
    found = smallest(semantics.within(budget.renewed()), twins or found, twins is not None)
    names = naming(theory, [], found.first, found.second)
    fact, opening = names.text(found.fact), f"{attempt.mapping.name} cannot be undone:"
    if found.missing_end is not None:
        reason = (
            f"{opening} it drops the node {names.node(found.missing_end)} of {fact}. "
            "Only the id of that node is lost: the two databases differ in nothing else."
        )
    elif twins:
        reason = (
            f"{opening} the counterexample has {fact} and the other database does not, "
            "yet their images are the same. Information is really lost."
        )
    else:
        moved = names.text((found.fact[0], tuple(found.moves.get(node, node) for node in found.fact[1])))
        reason = (
            f"{opening} any rules that restore {fact} from the counterexample's image gain {moved} "
            "on the other database's. No two small databases were found to share an image, "
            "so the information may still be there, beyond the reach of rules without negation."
        )
    return Verification(
        "no",
        reason,
        names.rows(found.first),
        other=names.rows(found.second),
        image=names.rows(semantics.within(Budget.unlimited()).image(found.first)),
        homomorphism={names.node(old): names.node(new) for old, new in found.moves.items()},
        twins=twins is not None,
    )
