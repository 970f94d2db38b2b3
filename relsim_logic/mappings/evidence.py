"""Putting a `no` into words and tables. The budget goes to making the evidence small; showing it is no search."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from relsim_logic.base.errors import InternalError, OutOfBudget
from relsim_logic.base.limits import Budget
from relsim_logic.language.rules import Mapping
from relsim_logic.logic.claims import Purpose
from relsim_logic.logic.core import NULL, Kind, PlainRule
from relsim_logic.logic.theory import Theory
from relsim_logic.mappings.anonymity import are_alike, has_anonymous_ids, lacking
from relsim_logic.mappings.attempts import Attempt
from relsim_logic.mappings.confusions import Confusion, doublings, moved_fact, smallest
from relsim_logic.mappings.decisions import Broken, naming, smallest_counterexample
from relsim_logic.mappings.twins import nearby_twins, searched_twins
from relsim_logic.mappings.verdicts import Verification
from relsim_logic.prover.databases import Database, Fact, in_order
from relsim_logic.prover.naming import Naming
from relsim_logic.prover.semantics import Semantics

_MOST_PREDICATES_SEARCHED = 8


def of_broken_claim(attempt: Attempt, broken: Broken, budget: Budget) -> Verification:
    """The counterexample is run again, to say what goes wrong. Where nothing does, the verdict is unknown."""
    theory, inverse, claim = attempt.theory, attempt.inverse, broken.claim
    database = smallest_counterexample(Semantics(theory, budget), broken)
    semantics = Semantics(theory, Budget.unlimited())
    rules = theory.inverse_rules(inverse) if inverse else []
    image, names = semantics.image(database), naming(theory, rules, database)
    if inverse is None or claim.purpose is Purpose.CAN_BE_STORED:
        reason = f"the counterexample's image cannot be stored: {_storage_fault(claim.goal)}."
        return Verification("no", reason, names.rows(database), image=names.rows(image))
    if claim.purpose is Purpose.CAN_BE_RUN:
        reason = f"{inverse.name} cannot be run on the counterexample's image: it compares a value that is no number."
        if not attempt.given:
            return Verification("unknown", f"the derived {reason}")
        return Verification("no", reason, names.rows(database), image=names.rows(image))

    def is_changed(one: Database) -> bool:
        return not are_alike(theory, one, semantics.derive(rules, semantics.image(one)), semantics.budget)

    # A renaming of anonymous ids may hide the fault, until two things have to share one.
    changed = next((one for one in (database, *doublings(database)) if semantics.legal(one) and is_changed(one)), None)
    if changed is None and not has_anonymous_ids(theory):
        raise InternalError("the counterexample fails its replay")
    if changed is None:
        return Verification("unknown", f"the proof needs that {claim.title}, and that is not always so.")
    database, image, names = changed, semantics.image(changed), naming(theory, rules, changed)
    change = _change(theory, database, semantics.derive(rules, image), names)
    if attempt.given:
        reason = f"{inverse.name} does not undo {attempt.mapping.name}: the round trip {change}."
    elif carried := _gained_carried_types(attempt, database, image):
        reason = (
            f"every mapping back gains {names.text(carried[0])}, since a type that both schemas declare carries over. "
            "Give the nodes that the mapping types a type of their own."
        )
    else:
        return Verification("unknown", f"the inverse that was derived is none: on some database, it {change}.")
    return Verification("no", reason, names.rows(database), image=names.rows(image))


def _change(theory: Theory, before: Database, after: Database, names: Naming) -> str:
    """What the round trip does to a database, as the end of a sentence."""
    lost = [names.text(fact) for fact in lacking(theory, before, after)[:1]]
    gained = [names.text(fact) for fact in lacking(theory, after, before)[:1]]
    if lost == gained:  # no fact, or the same one about another anonymous id
        return "ties anonymous ids together differently"
    return " and ".join([*(f"loses {fact}" for fact in lost), *(f"gains {fact}" for fact in gained)])


def _storage_fault(goal: PlainRule) -> str:
    predicate, terms = goal.body[0]
    if NULL in terms and predicate.kind is Kind.TABLE:
        return f"the required column {predicate.name}.{predicate.columns[terms.index(NULL)]} gets a null"
    if NULL in terms:
        return f"{predicate.name} gets a null"
    if predicate.kind is Kind.EDGE:
        return "two edges get one identity"
    return f"something gets two values for {predicate.name}"


def _gained_carried_types(attempt: Attempt, database: Database, image: Database) -> list[Fact]:
    """The facts that any round trip gains, since the image has them of a type that carries over."""
    theory, names = attempt.theory, attempt.mapping.carried_types
    if theory.schema.anonymous_types:
        return []  # a new node may stand for an old one
    gained = []
    for name in names:
        old, new = theory.source.predicate(name, 1), theory.target.predicate(name, 1)
        typings = [(old, row) for predicate, row in in_order(image) if predicate is new]
        gained += [fact for fact in typings if fact not in database]
    return gained


def with_twins(theory: Theory, found: Confusion, budget: Budget) -> Confusion:
    """Twins if some are found, or else the evidence as it was; made small in either case."""
    semantics = Semantics(theory, budget)
    predicates = sorted((atom.predicate for atom in theory.named_facts), key=lambda one: one is not found.fact[0])
    with suppress(OutOfBudget):
        twins = nearby_twins(semantics, found) or searched_twins(semantics, predicates[:_MOST_PREDICATES_SEARCHED])
        found = twins or found
    return smallest(semantics.within(budget.renewed()), found)


def of_confusion(attempt: Attempt, found: Confusion) -> Verification:
    theory = attempt.theory
    names = naming(theory, [], found.first, found.second)
    fact, opening = names.text(found.fact), f"{attempt.mapping.name} cannot be undone:"
    if found.missing_end is not None and found.fact[0].kind is Kind.STORED:
        reason = (
            f"{opening} it drops the node {names.node(found.missing_end)} of {fact}. "
            "Only the id of that node is lost: the two databases differ in nothing else."
        )
    elif found.missing_end is not None:
        reason = f"{opening} it drops the value {names.node(found.missing_end)} of {fact}, which nothing else gives."
    elif found.are_twins:
        reason = (
            f"{opening} the counterexample has {fact} and the other database does not, "
            "yet their images are the same. Information is really lost."
        )
    else:
        moved = names.text(moved_fact(found.fact, found.moves))
        reason = (
            f"{_no_plain_inverse(attempt.mapping)} that restore {fact} from the counterexample's image gain {moved} "
            "on the other database's. No two small databases were found to share an image, "
            "so the information may still be there, beyond the reach of rules without negation."
        )
    return Verification(
        "no",
        reason,
        names.rows(found.first),
        other=names.rows(found.second),
        image=names.rows(Semantics(theory, Budget.unlimited()).image(found.first)),
        homomorphism={names.node(old): names.node(new) for old, new in found.moves.items()},
        twins=found.are_twins,
    )


def as_unknown(result: Verification, mapping: Mapping) -> Verification:
    """A `no` without twins, reworded once the search for an inverse with conditions has failed too."""
    why = result.reason.replace(_no_plain_inverse(mapping), "Any rules")
    reason = f"no inverse without conditions exists, and none with them was found. {why}"
    return replace(result, verdict="unknown", reason=reason)


def _no_plain_inverse(mapping: Mapping) -> str:
    return f"{mapping.name} has no inverse without conditions: any such rules"
