"""RelSim Logic: prove graph restructurings lossless, prototype constraints, and query similarity.

The names in `__all__` are the public API; the modules behind them are not. Each is imported when it
is first used, so that a job loads only the libraries that it needs.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

if _TYPE_CHECKING:
    from relsim_logic.checking.proofs import Recheck, recheck
    from relsim_logic.counting.counts import Counts, count
    from relsim_logic.datalog.analyses import Analysis, analyse
    from relsim_logic.datalog.constraints import CheckReport, check
    from relsim_logic.datalog.programs import run
    from relsim_logic.datalog.provenance import Derivation, why
    from relsim_logic.datalog.repairs import Repair, repair
    from relsim_logic.datalog.results import Model
    from relsim_logic.errors import InputError, InternalError, LimitError, Notice, RelsimError, ViolationError
    from relsim_logic.export.drawing import Drawing, draw
    from relsim_logic.export.queries import export_query
    from relsim_logic.graph.difference import Difference, diff
    from relsim_logic.graph.graph import Graph
    from relsim_logic.limits import limited
    from relsim_logic.model.patterns import Pattern
    from relsim_logic.model.rules import Mapping, Program, Rule, RuleFile, Schema
    from relsim_logic.progress import reporting
    from relsim_logic.reasoning.composition import compose
    from relsim_logic.reasoning.expansion import Expansion, expand
    from relsim_logic.reasoning.implication import equivalent, implies, simplify
    from relsim_logic.reasoning.translation import translate
    from relsim_logic.reasoning.verdicts import Implication, Verdict, Verification
    from relsim_logic.reasoning.verification import verify
    from relsim_logic.search.answers import Answer
    from relsim_logic.search.explanation import Explanation, explain
    from relsim_logic.search.migration import apply
    from relsim_logic.search.similarity import Similarity
    from relsim_logic.search.suggestions import patterns
    from relsim_logic.similarity.cluster import cluster
    from relsim_logic.studies.discovery import Discovery, discover
    from relsim_logic.studies.evaluation import Evaluation, evaluate
    from relsim_logic.studies.generators import generate
    from relsim_logic.studies.robustness import Robustness, robustness
    from relsim_logic.studies.variations import Variation, variations
    from relsim_logic.syntax import load_rules, parse_pattern, parse_rules

__version__ = "0.1.0"

_HOMES = {
    "errors": ["InputError", "InternalError", "LimitError", "Notice", "RelsimError", "ViolationError"],
    "limits": ["limited"],
    "progress": ["reporting"],
    "model.patterns": ["Pattern"],
    "model.rules": ["Mapping", "Program", "Rule", "RuleFile", "Schema"],
    "syntax": ["load_rules", "parse_pattern", "parse_rules"],
    "graph.graph": ["Graph"],
    "counting.counts": ["Counts", "count"],
    "datalog.constraints": ["CheckReport", "check"],
    "reasoning.verdicts": ["Implication", "Verdict", "Verification"],
    "reasoning.verification": ["verify"],
    "reasoning.translation": ["translate"],
    "search.answers": ["Answer"],
    "search.migration": ["apply"],
    "search.similarity": ["Similarity"],
    "checking.proofs": ["Recheck", "recheck"],
    "reasoning.implication": ["equivalent", "implies", "simplify"],
    "reasoning.composition": ["compose"],
    "datalog.analyses": ["Analysis", "analyse"],
    "datalog.programs": ["run"],
    "datalog.results": ["Model"],
    "datalog.provenance": ["Derivation", "why"],
    "datalog.repairs": ["Repair", "repair"],
    "export.drawing": ["Drawing", "draw"],
    "reasoning.expansion": ["Expansion", "expand"],
    "search.explanation": ["Explanation", "explain"],
    "search.suggestions": ["patterns"],
    "studies.robustness": ["Robustness", "robustness"],
    "studies.evaluation": ["Evaluation", "evaluate"],
    "studies.generators": ["generate"],
    "similarity.cluster": ["cluster"],
    "graph.difference": ["Difference", "diff"],
    "export.queries": ["export_query"],
    "studies.discovery": ["Discovery", "discover"],
    "studies.variations": ["Variation", "variations"],
}

__all__ = [
    "Analysis",
    "Answer",
    "CheckReport",
    "Counts",
    "Derivation",
    "Difference",
    "Discovery",
    "Drawing",
    "Evaluation",
    "Expansion",
    "Explanation",
    "Graph",
    "Implication",
    "InputError",
    "InternalError",
    "LimitError",
    "Mapping",
    "Model",
    "Notice",
    "Pattern",
    "Program",
    "Recheck",
    "RelsimError",
    "Repair",
    "Robustness",
    "Rule",
    "RuleFile",
    "Schema",
    "Similarity",
    "Variation",
    "Verdict",
    "Verification",
    "ViolationError",
    "analyse",
    "apply",
    "check",
    "cluster",
    "compose",
    "count",
    "diff",
    "discover",
    "draw",
    "equivalent",
    "evaluate",
    "expand",
    "explain",
    "export_query",
    "generate",
    "implies",
    "limited",
    "load_rules",
    "parse_pattern",
    "parse_rules",
    "patterns",
    "recheck",
    "repair",
    "reporting",
    "robustness",
    "run",
    "simplify",
    "translate",
    "variations",
    "verify",
    "why",
]


def __getattr__(name: str) -> object:
    for home, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(_import_module(f"{__name__}.{home}"), name)
            return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
