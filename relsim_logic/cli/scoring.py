"""The options that say how nodes are scored, which `similar`, `explain`, `evaluate` and `features` share."""

from dataclasses import dataclass
from typing import Annotated, Any

from typer import Argument, Option

import relsim_logic as rl
from relsim_logic.base.files import read_lines
from relsim_logic.cli.console import say
from relsim_logic.cli.options import (
    AllowMissing,
    Reading,
    SchemaName,
)

PatternTexts = Annotated[list[str] | None, Argument(metavar="PATTERN", help="Several give the mean score.")]
Rules = Annotated[str | None, Option("--rules", metavar="FILE", help="The rules file for --via and --expand.")]
Via = Annotated[str | None, Option("--via", metavar="M", help="Patterns are for M's source; the graph is its image.")]
Weights = Annotated[list[float] | None, Option(metavar="W", help="One for each pattern, in order.")]
Expand = Annotated[bool, Option("--expand", help="Average over the pattern's rewritings by the schema.")]
Damping = Annotated[float, Option(metavar="D", help="For dwpc: the power of the degrees that divide.")]
Walks = Annotated[bool, Option("--walks", help="For dwpc: let a node stand twice on a path.")]
Popularity = Annotated[float, Option(metavar="B", help="For walk: divide by this power of the degree.")]
ModelPath = Annotated[str | None, Option("--model", metavar="FILE", help="Score by this learnt model, not a pattern.")]
ModelLabel = Annotated[str | None, Option("--label", metavar="L", help="The model's label; ^L asks from its targets.")]


@dataclass
class Scoring:
    """The options of `Similarity`."""

    measure: Annotated[str, Option(metavar="M", help="pathsim, hetesim, count, dwpc, walk, rwr, simrank.")] = "pathsim"
    weight: Weights = None
    to: Annotated[str | None, Option(metavar="TYPE", help="Keep only answers of this type.")] = None
    among: Annotated[str | None, Option(metavar="FILE", help="Keep only answers in this file, one to a line.")] = None
    exclude: Annotated[str | None, Option(metavar="PATTERN", help="Leave out what this reaches from a query.")] = None
    rules: Rules = None
    via: Via = None
    expand: Expand = False
    schema: SchemaName = None
    restart: Annotated[float, Option(help="For rwr: the chance of going back to the query.")] = 0.8
    decay: Annotated[float, Option(help="For simrank.")] = 0.8
    damping: Damping = 0.4
    walks: Walks = False
    popularity: Popularity = 0.0
    allow_missing: AllowMissing = False

    def options(self, patterns: list[str] | None, reading: Reading) -> dict[str, Any]:
        file, via = rules_and_mapping(self.rules, self.via, self.expand, self.schema)
        return {
            "pattern": [reading.pattern(text, file) for text in patterns or ()],
            "weights": self.weight or None,
            "to": self.to and reading.node(self.to),
            "among": list(map(reading.node, read_lines(self.among))) if self.among else None,
            "exclude": self.exclude and reading.pattern(self.exclude, file),
            "via": via,
            "expand": expanding_schema(file, via, self.schema) if self.expand else None,
            "measure": self.measure,
            "restart": self.restart,
            "decay": self.decay,
            "damping": self.damping,
            "walks": self.walks,
            "popularity": self.popularity,
            "allow_missing": self.allow_missing,
        }


def expanding_schema(file: "rl.RuleFile", via: "rl.Mapping | None", name: str | None) -> "rl.Schema":
    return via.source if via and not name else file.schema(name)


def rules_and_mapping(
    rules: str | None, via: str | None, expand: bool, schema: str | None
) -> "tuple[rl.RuleFile, rl.Mapping | None]":
    if (via or expand) and not rules:
        raise rl.InputError("--via and --expand need --rules")
    file = rl.load_rules(rules) if rules else rl.RuleFile()
    if rules and not (via or expand or file.prefixes):
        say("notice: --rules changes nothing without --via or --expand")
    if schema and not expand:
        say("notice: --schema changes nothing without --expand")
    mapping = file.mapping(via) if via else None
    return file, mapping
