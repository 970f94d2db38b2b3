"""A mapping as a Cypher script that changes the database: it checks the data, then adds, and deletes last."""

from __future__ import annotations

import shlex

from relsim_logic.base.errors import LimitError, listed, notify
from relsim_logic.export import cypher_preconditions as preconditions
from relsim_logic.export.cypher_additions import Addition
from relsim_logic.export.cypher_clauses import quoted
from relsim_logic.export.cypher_plan import Plan
from relsim_logic.export.cypher_removals import clearing, removals
from relsim_logic.language.patterns import is_number
from relsim_logic.language.rules import Mapping
from relsim_logic.logic.core import Constant

_HEADER = """\
// Run these statements in one transaction, and stop at the first error.
// Those that return `checked` change nothing, and fail if the data does not fit.
// A relationship that is copied, renamed, reversed or named with `as` keeps its properties and parallels.
// Any other that is deleted LOSES ITS PROPERTIES, and PARALLEL ones become one.
"""


def script(mapping: Mapping, key: str) -> str:
    plan = Plan(mapping, key)
    changes = [one for number, step in enumerate(plan.steps, 1) for one in Addition(plan, step, number).statements()]
    changes += removals(plan)
    constraint_guards, unchecked = preconditions.constraint_guards(plan.writer)
    guards = [*preconditions.key_guards(plan), *constraint_guards, *preconditions.name_guards(plan)]
    guards += preconditions.storage_guards(plan)
    if any(step.carried or step.old_edges.keys() & set(step.used_terms) for step in plan.steps):
        guards += preconditions.leftover_guards()
        changes += clearing()
    statements = [*(guard.statement() for guard in guards), *changes]
    if not statements:
        return ""
    _notify_of_texts(plan)
    header = _warning(mapping) + _HEADER
    if unchecked:
        command = f"relsim check RULES GRAPH --schema {shlex.quote(mapping.source.name)}"
        notify(f"Cypher cannot say {listed(unchecked)}, so the script does not check that; run `{command}` first")
        header += f"// Cypher cannot check {len(unchecked)} of the constraints: run `relsim check` first.\n"
    return header + "".join(f"{statement};\n" for statement in statements)


def _notify_of_texts(plan: Plan) -> None:
    """A constant matches a number or a boolean, so a way back that writes it would change the type unseen."""
    found = []
    for predicate, (_, value) in (atom for step in plan.steps for atom in step.settings):
        if isinstance(value, Constant) and (is_number(value.value) or value.value in ("true", "false")):
            found.append(f"{predicate.name} = {quoted(value.value)}")
    if found:
        notify(f"a constant has no type, so the script writes these as text: {listed(dict.fromkeys(found))}")


def _warning(mapping: Mapping) -> str:
    from relsim_logic.mappings.verification import bare_verdict

    try:
        verdict = bare_verdict(mapping)
    except LimitError:
        verdict = "unknown"
    if verdict == "yes":
        return ""
    warning = f"the script may lose data: `relsim verify` says {verdict}, not yes, to whether it can be undone"
    notify(warning)
    return f"// WARNING: {warning}.\n"
