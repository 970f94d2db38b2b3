"""Putting a `no` into words and tables."""

from __future__ import annotations

from contextlib import suppress

from relsim_logic.base.errors import InternalError, LimitError
from relsim_logic.base.limits import Budget
from relsim_logic.language.rules import Rule
from relsim_logic.logic.lowering import with_named_terms
from relsim_logic.logic.theory import Theory, constants_of
from relsim_logic.mappings.attempts import Attempt, Refuted
from relsim_logic.mappings.inversion import Confusion
from relsim_logic.mappings.twins import plain_twins, searched_twins, smallest
from relsim_logic.mappings.verdicts import Verification
from relsim_logic.prover.databases import Database, Naming, in_order, shrunk

_MOST_KINDS_SEARCHED = 8
_UNLIMITED = 1e9


def naming(theory: Theory, goals: list[Rule], *databases: Database) -> Naming:
    rules = [*theory.constraints, *theory.mapping_rules, *goals]
    rules += [*theory.source.definition_rules(), *theory.target.definition_rules()]
    return Naming(constants_of(rules), *databases)


def explained(attempt: Attempt, outcome: Refuted | Confusion, share: float) -> Verification:
    """`share` of the limits goes to making the evidence small. Showing it is not a search."""
    attempt.prover.budget = Budget(share)
    return _of_refutation(attempt, outcome) if isinstance(outcome, Refuted) else _of_confusion(attempt, outcome)


def _of_refutation(attempt: Attempt, refuted: Refuted) -> Verification:
    theory, semantics = attempt.theory, attempt.prover.semantics
    database = refuted.database
    with suppress(LimitError):
        database = shrunk(database, lambda smaller: semantics.refutes(smaller, refuted.goal))
    attempt.prover.budget = Budget(_UNLIMITED)
    lowered = [rule for rule in map(theory.lower_inverse, refuted.inverse.all_rules) if rule]
    image = semantics.image(database)
    back = semantics.derive([with_named_terms(rule, f"back{n}") for n, rule in enumerate(lowered, 1)], image)
    declared = {theory.source.atom(fact).relation for fact in theory.schema.generic_facts()}
    names = naming(theory, lowered, database)
    lost = [fact for fact in in_order(database - back) if fact[0] in declared]
    gained = in_order(back - database)
    changes = [f"{verb} {names.text(facts[0])}" for verb, facts in (("loses", lost), ("gains", gained)) if facts]
    if not changes:
        raise InternalError("the counterexample fails its replay")
    if attempt.given:
        reason = f"{refuted.inverse.name} does not undo {attempt.mapping.name}: the round trip {' and '.join(changes)}."
    else:
        reason = (
            f"every mapping back {changes[-1]}, since a type that both schemas declare carries over. "
            "Give the nodes that the mapping types a type of their own."
        )
    return Verification("no", reason, names.triples(database), image=names.triples(image))


def _of_confusion(attempt: Attempt, found: Confusion) -> Verification:
    theory, inverter = attempt.theory, attempt.inverter
    kinds = sorted(map(theory.source.atom, theory.schema.generic_facts()), key=lambda a: a.relation != found.fact[0])
    twins = None
    with suppress(LimitError):
        twins = plain_twins(inverter, found) or searched_twins(inverter, kinds[:_MOST_KINDS_SEARCHED])
    attempt.prover.budget.next_question()
    found = smallest(inverter, twins or found, twins is not None)
    attempt.prover.budget = Budget(_UNLIMITED)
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
        "no", reason, names.triples(found.first),
        other=names.triples(found.second),
        image=names.triples(attempt.prover.semantics.image(found.first)),
        homomorphism={names.node(old): names.node(new) for old, new in found.moves.items()},
        twins=twins is not None,
    )  # fmt: skip
