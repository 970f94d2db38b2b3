"""`analyse`: what the Datalog programs in `rules/programs/` find in a rules file."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import asdict, dataclass, field
from typing import Any

from relsim_logic.analysis.facts import PREDICATES, PROGRAM, file_facts, program_lowering
from relsim_logic.analysis.programs import TextFacts, derived
from relsim_logic.analysis.termination import Termination, termination_of
from relsim_logic.base.errors import InputError, notify
from relsim_logic.engine.strata import stratify
from relsim_logic.language.rules import RuleFile
from relsim_logic.language.syntax.runnable import admit_mapping, admit_program, admit_schema

_FATES = ("kept", "dropped", "invented", "unread")
_FINDINGS = {"labels": _FATES, "dependencies": ("depends", "recursive"), "termination": ("ends",), "feeds": ("feeds",)}


@dataclass(frozen=True)
class Analysis:
    """Findings by the name of their schema or mapping. Give `facts` to `run` to ask questions of your own."""

    labels: dict[str, dict[str, list[str]]]
    dependencies: dict[str, dict[str, list[str]]]
    recursive: dict[str, list[str]]
    termination: dict[str, Termination]
    facts: dict[str, list[tuple[str, ...]]] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        endings = {block: asdict(one) | {"cycle": list(one.cycle)} for block, one in self.termination.items()}
        return {
            "labels": self.labels,
            "dependencies": self.dependencies,
            "recursive": self.recursive,
            "termination": endings,
        }

    def __str__(self) -> str:
        lines = []
        for block in (*self.termination, *self.labels):
            lines.append(f"{block}:")
            lines += [f"  {fate}: {', '.join(names)}" for fate, names in self.labels.get(block, {}).items() if names]
            lines += [f"  {head} <- {', '.join(body)}" for head, body in self.dependencies[block].items()]
            if self.recursive[block]:
                lines.append(f"  recursive: {', '.join(self.recursive[block])}")
            if block in self.termination:
                lines.append(f"  {self.termination[block]}")
        return "\n".join(lines)


def analyse(rules: RuleFile) -> Analysis:
    """The labels, columns and properties that each mapping keeps, drops and invents; dependencies; and termination."""
    for schema in rules.schemas.values():
        admit_schema(schema)
    for mapping in rules.mappings.values():
        admit_mapping(mapping)
    admit_program(rules.program)
    try:
        lowered = map(program_lowering(rules.program).rule, rules.program.rules)
        stratify([rule for rule in lowered if rule])
    except InputError as error:
        notify(f"the program cannot be run: {error.cause}")
    facts = file_facts(rules)
    models = {name: derived(name, facts) for name in _FINDINGS}
    found: TextFacts = {name: models[program][name] for program, names in _FINDINGS.items() for name in names}
    chased = [*rules.schemas, PROGRAM] if rules.program.rules else list(rules.schemas)
    mappings = sorted({name for name, _, _ in facts["mapping"]})

    def of(predicate: str, block: str) -> list[str]:
        return sorted(row[1] for row in found[predicate] if row[0] == block)

    depends: dict[str, dict[str, list[str]]] = {block: defaultdict(list) for block in (*chased, *mappings)}
    for block, head, body in sorted(found["depends"]):
        depends[block][head].append(body)
    given = {name: facts[name] for name in PREDICATES}
    return Analysis(
        {name: {fate: of(fate, name) for fate in _FATES} for name in mappings},
        {block: dict(heads) for block, heads in depends.items()},
        {block: of("recursive", block) for block in depends},
        {block: termination_of(block, models["termination"]) for block in chased},
        {name: sorted(rows) for name, rows in (given | found).items()},
    )
