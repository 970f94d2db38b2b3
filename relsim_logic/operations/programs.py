"""`run`: a Datalog program on data, by the chase."""

from __future__ import annotations

import shlex
from collections import defaultdict
from collections.abc import Iterable, Sequence

from relsim_logic.analysis.computed import unbounded_computations
from relsim_logic.analysis.termination import doubt_of_ending
from relsim_logic.base import deadline
from relsim_logic.base.errors import InputError, LimitError, did_you_mean, listed, notify
from relsim_logic.data.graph import Graph
from relsim_logic.engine.chase import Chase
from relsim_logic.engine.compiled.journal import current_journal
from relsim_logic.engine.database import Database
from relsim_logic.engine.joins.table import Table
from relsim_logic.engine.magic import demanded
from relsim_logic.engine.strata import read, read_whole, stratify, written
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Program, Rule, RuleFile
from relsim_logic.language.syntax.runnable import admit_program, is_ground_fact
from relsim_logic.language.syntax.validation import fault, relation_arities
from relsim_logic.logic.core import AnyRule, Kind, Predicate, Side, parts_of, property_of, stored, without_computations
from relsim_logic.logic.lowering import Lowering
from relsim_logic.logic.mappings import with_functions
from relsim_logic.operations.inputs import (
    Data,
    given_rows,
    node_properties,
    read_if_graph,
    require_data,
)
from relsim_logic.operations.relation_files import sheet_of_texts
from relsim_logic.operations.results import Model
from relsim_logic.operations.scenarios import at_one_size
from relsim_logic.operations.spellings import warn_of_missed_literals

CHASES = ("restricted", "skolem")


@deadline.timed()
def run(
    program: Program | RuleFile,
    data: Data = None,
    *,
    chase: str = "restricted",
    engine: str = "vectorised",
    show: Iterable[str] | None = None,
) -> Model:
    """Derive all that the rules give. `data` is a graph, a path, or rows by relation: lists, Arrow or pandas.

    With `show`, only those relations and the constraints are evaluated now, and any other when it is first read.
    """
    started = Run(program, data, chase, engine)
    started.derive([show] if isinstance(show, str) else show)
    return started.model()


class Run:
    """A program that has been checked and lowered, with its data loaded."""

    def __init__(self, program: Program | RuleFile, data: Data, chase: str, engine: str) -> None:
        if chase not in CHASES:
            raise InputError(f"there is no chase called '{chase}'", did_you_mean(chase, CHASES))
        require_data(data)
        program, data = at_one_size(_program_in(program), data)
        admit_program(program)
        self.program, self.arities = program, relation_arities(program)
        rules, facts = _rules_and_facts(program)
        # Faults of the rules are found before any data is read.
        lowering = self._lower(rules, [], chase)
        if any(map(read_whole, self.rules)):
            stratify(self.rules)

        wanted = {one.name for rule in self.rules for one in read(rule) if _is_property(one)}
        if wanted:
            data = read_if_graph(program, data)
        properties = node_properties(data, wanted) if wanted and isinstance(data, Graph) else {}
        given = given_rows(program, data, self.arities)
        shapes = [(name, sheet.table.num_columns) for name, sheet in given if len(sheet.table)]
        # `()` and `!a` also range over the relations that only the data has.
        ranges_over_all = lowering.node in lowering.definitions or any(map(_has_other_label, rules))
        if ranges_over_all and any(name not in self.arities for name, _ in shapes):
            self._lower(rules, shapes, chase)
        self.arities = dict(shapes) | self.arities

        given += [(name, sheet_of_texts(name, rows, len(rows[0]))) for name, rows in facts.items()]
        relations = [(name, sheet.table) for name, sheet in given if len(sheet.table)]
        of_nodes = [(property_of(name, of_edges=False), table) for name, table in properties.items()]
        self.database = Database.of_tables([*relations, *of_nodes], engine)
        self._remaining, self._merges = self.rules, 0

        self._warn_of_empty({name for name, _ in given})
        for name in sorted(wanted - properties.keys()):
            notify(f"no node of the data has the property {name}")
        warn_of_missed_literals(self.rules, self.database.values)

    def _lower(self, rules: list[Rule], shapes: list[tuple[str, int]], chase: str) -> Lowering:
        known = dict.fromkeys([*self.arities.items(), *shapes])
        labels = [name for name, arity in known if arity == 2]
        types = [name for name, arity in known if arity == 1]
        lowering, own = Lowering(Side.SOURCE, labels, types), []
        for number, rule in enumerate(rules, 1):
            if lowered := lowering.rule(rule):
                _require_runnable(rule, lowered)
                own.append(with_functions(lowered, f"rule {number}", Side.SOURCE) if chase == "skolem" else lowered)
        self.rules: list[AnyRule] = [*lowering.definition_rules(), *dict.fromkeys(own)]
        return lowering

    def _derived_names(self) -> set[str]:
        return {predicate.name for rule in self.rules for predicate in written(rule) if predicate.is_stored}

    def _warn_of_empty(self, given: set[str]) -> None:
        names = {one.name for rule in self.rules for one in read(rule) if one.is_stored and not _is_property(one)}
        if empty := sorted(names - given - self._derived_names() - dict(self.program.declared).keys()):
            so = "it is" if len(empty) == 1 else "they are"
            notify(f"no fact, file or rule gives {listed(empty)}, so {so} empty")

    def predicate(self, name: str) -> Predicate:
        if name not in self.arities or name in self.program.hidden:
            raise InputError(f"the program has no relation '{name}'", did_you_mean(name, self._listed()))
        return stored(name, self.arities[name])

    def _listed(self) -> list[str]:
        hidden = set(self.program.hidden)
        return [name for name in self.arities if name not in hidden]

    @deadline.timed()
    def derive(self, names: Iterable[str] | None) -> None:
        """Finish these relations, or all, unless they are finished. The first call also runs every constraint."""
        if names is None:
            self._derive_all()
            return
        demand = demanded(self._remaining, list(map(self.predicate, names)), self.database.relations)
        try:
            self.finish(prepared_chase(self.database, demand.rules), demand.rules)
        finally:
            for helper in self.database.relations.keys() & demand.helpers:
                self.database.replace(helper, Table.from_rows([], helper.arity))
        self._remaining = demand.remaining

    def _derive_all(self) -> None:
        """A file that names its outputs may count on their being all that is derived, so users hear of `--show`."""
        queries = self.program.queries
        advice = f"`--show {shlex.quote(queries[0])}`, without --json, derives only what that needs" if queries else ""
        dialect = self.program.dialect
        if self._remaining and advice and dialect and dialect.asks_for_magic_sets:
            notify(f"the program asks for magic sets, but a list of sizes needs every relation whole; {advice}")
        try:
            self.finish(prepared_chase(self.database, self._remaining), self._remaining)
        except LimitError as error:
            if advice and self._derived_names() - set(queries):
                error.hint = "; or ".join(filter(None, [error.hint, advice]))
            raise
        self._remaining = []

    def finish(self, chase: Chase, rules: Sequence[AnyRule]) -> None:
        if not rules:
            return
        chase.run(rules)
        self._merges += chase.merges
        if not self.database.values.inventions:
            return
        for rule in filter(counts_on_absence, rules):
            if self._merges or any(map(self._has_invented_values, read(rule))):
                notify(
                    f"{rule.place}: 'not', != and aggregates take each invented value as different from all others, "
                    "so what this rule derives depends on the chase, and is not certain"
                )

    def _has_invented_values(self, predicate: Predicate) -> bool:
        columns = [column for table in self.database.runs(predicate) for column in table.columns]
        return any(self.database.values.is_invented(column).any() for column in columns)

    def model(self) -> Model:
        derived, names = self._derived_names(), self._listed()
        queries = self.program.queries or tuple(name for name in names if name in derived)
        arities = {name: self.arities[name] for name in names}
        return Model(self.database, arities, queries, self.program.queries, self.derive, self.program.dialect)


def _program_in(source: Program | RuleFile) -> Program:
    if not isinstance(source, RuleFile):
        return source
    if not source.program.rules and source.schemas:
        command = f"relsim check PROGRAM GRAPH --schema {shlex.quote(next(iter(source.schemas)))}"
        raise InputError(f"{source.name} has no rule outside a block", f"`{command}` tests a schema")
    return source.program


def _require_runnable(rule: Rule, lowered: AnyRule) -> None:
    if any(map(_is_property, written(lowered))):
        hint = "read it in the body, as in `x.p = v`, and write `v` in the head"
        raise fault(rule, "a program cannot have a property in a head", hint)
    if not is_chaseable(lowered):
        hint = "`relsim implies PROGRAM RULE --program` reasons with such rules, and a schema can hold them"
        raise fault(rule, "a program cannot run a head with a choice: 'or', | or *", hint)


def _is_property(predicate: Predicate) -> bool:
    return predicate.kind is Kind.NODE_PROPERTY


def _has_other_label(rule: Rule) -> bool:
    patterns = filter(None, map(p.as_pattern, rule.literals()))
    return any(isinstance(part, p.OtherLabel) for pattern in patterns for part in p.descendants(pattern))


def counts_on_absence(rule: AnyRule) -> bool:
    comparisons = parts_of(without_computations(rule.body)).comparisons
    return bool(read_whole(rule) or rule.aggregates) or any(one.operator == "!=" for one in comparisons)


def is_chaseable(rule: AnyRule) -> bool:
    """Does a core rule say exactly what to add?"""
    return len(rule.heads) < 2 and all(predicate.kind is Kind.STORED for predicate in written(rule))


def prepared_chase(database: Database, rules: list[AnyRule]) -> Chase:
    """A chase with the limits that its rules call for, after a warning where it may not end."""
    doubt = doubt_of_ending(rules)
    if doubt:
        notify(str(doubt))
    database.growth.watch((computation for _, computation in unbounded_computations(rules)), database.size)
    chase = Chase(database, may_not_end=doubt is not None)
    chase.journal = current_journal()
    return chase


def _rules_and_facts(program: Program) -> tuple[list[Rule], dict[str, list[list[str]]]]:
    """Facts are loaded as rows, which is far quicker than running each as a rule."""
    rules, facts = [], defaultdict(list)
    for rule in program.rules:
        if is_ground_fact(rule):
            for atom in rule.heads[0].atoms:
                assert isinstance(atom, p.Atom)
                facts[atom.relation].append([term.value for term in atom.terms if isinstance(term, p.Const)])
        else:
            rules.append(rule)
    return rules, facts
