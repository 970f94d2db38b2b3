"""RelSim Logic: prove graph restructurings lossless, prototype constraints, and query similarity.

The names in `__all__` are the public API; the modules behind them are not. Each is imported when it
is first used, so that a job loads only the libraries that it needs.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

if _TYPE_CHECKING:
    from relsim_logic.analysis.report import Analysis, analyse
    from relsim_logic.base.errors import InputError, InternalError, LimitError, Notice, RelsimError, ViolationError
    from relsim_logic.base.limits import limited
    from relsim_logic.base.progress import reporting
    from relsim_logic.counting.counts import Counts, count
    from relsim_logic.data.difference import Difference, diff
    from relsim_logic.data.graph import Graph
    from relsim_logic.export.drawing import Drawing, draw
    from relsim_logic.export.queries import export_query
    from relsim_logic.language.patterns import Pattern
    from relsim_logic.language.rules import Mapping, Program, Rule, RuleFile, Schema
    from relsim_logic.language.syntax import load_rules, parse_pattern, parse_rules
    from relsim_logic.mappings.claim_programs import write_claims
    from relsim_logic.mappings.composition import compose
    from relsim_logic.mappings.implication import equivalent, implies, simplify
    from relsim_logic.mappings.rechecking import Recheck, recheck
    from relsim_logic.mappings.rewriting.expansion import Expansion, expand
    from relsim_logic.mappings.rewriting.translation import translate
    from relsim_logic.mappings.verdicts import Implication, Verdict, Verification
    from relsim_logic.mappings.verification import verify
    from relsim_logic.migration.migrating import Migration, migrate
    from relsim_logic.mining.description import schema_of
    from relsim_logic.mining.discovery import Discovery, discover
    from relsim_logic.mining.inference.search import infer
    from relsim_logic.mining.learning.learner import learn
    from relsim_logic.mining.variations import Variation, variations
    from relsim_logic.operations.application import apply
    from relsim_logic.operations.check_reports import CheckReport
    from relsim_logic.operations.constraints import check
    from relsim_logic.operations.coverage import verify_data
    from relsim_logic.operations.derivations import Derivation, why
    from relsim_logic.operations.programs import run
    from relsim_logic.operations.repairs import Repair, repair
    from relsim_logic.operations.results import Model
    from relsim_logic.operations.violations import violations_in
    from relsim_logic.similarity.answers import Answer
    from relsim_logic.similarity.explain import explain
    from relsim_logic.similarity.explanation import Explanation
    from relsim_logic.similarity.jobs.cluster import cluster
    from relsim_logic.similarity.models.model import PatternModel, load_model
    from relsim_logic.similarity.query import Similarity
    from relsim_logic.similarity.suggestions import patterns
    from relsim_logic.studies.evaluation import Evaluation, evaluate
    from relsim_logic.studies.feature_tables import features
    from relsim_logic.studies.generators import generate
    from relsim_logic.studies.robustness import Robustness, robustness

__version__ = "0.2.0"

_HOMES = {
    "analysis.report": ["Analysis", "analyse"],
    "base.errors": ["InputError", "InternalError", "LimitError", "Notice", "RelsimError", "ViolationError"],
    "base.limits": ["limited"],
    "base.progress": ["reporting"],
    "counting.counts": ["Counts", "count"],
    "data.difference": ["Difference", "diff"],
    "data.graph": ["Graph"],
    "export.drawing": ["Drawing", "draw"],
    "export.queries": ["export_query"],
    "language.patterns": ["Pattern"],
    "language.rules": ["Mapping", "Program", "Rule", "RuleFile", "Schema"],
    "language.syntax": ["load_rules", "parse_pattern", "parse_rules"],
    "mappings.claim_programs": ["write_claims"],
    "mappings.composition": ["compose"],
    "mappings.implication": ["equivalent", "implies", "simplify"],
    "mappings.rechecking": ["Recheck", "recheck"],
    "mappings.rewriting.expansion": ["Expansion", "expand"],
    "mappings.rewriting.translation": ["translate"],
    "mappings.verdicts": ["Implication", "Verdict", "Verification"],
    "mappings.verification": ["verify"],
    "migration.migrating": ["Migration", "migrate"],
    "mining.description": ["schema_of"],
    "mining.discovery": ["Discovery", "discover"],
    "mining.inference.search": ["infer"],
    "mining.learning.learner": ["learn"],
    "mining.variations": ["Variation", "variations"],
    "operations.application": ["apply"],
    "operations.check_reports": ["CheckReport"],
    "operations.constraints": ["check"],
    "operations.coverage": ["verify_data"],
    "operations.derivations": ["Derivation", "why"],
    "operations.programs": ["run"],
    "operations.repairs": ["Repair", "repair"],
    "operations.results": ["Model"],
    "operations.violations": ["violations_in"],
    "similarity.answers": ["Answer"],
    "similarity.explain": ["explain"],
    "similarity.explanation": ["Explanation"],
    "similarity.jobs.cluster": ["cluster"],
    "similarity.models.model": ["PatternModel", "load_model"],
    "similarity.query": ["Similarity"],
    "similarity.suggestions": ["patterns"],
    "studies.evaluation": ["Evaluation", "evaluate"],
    "studies.feature_tables": ["features"],
    "studies.generators": ["generate"],
    "studies.robustness": ["Robustness", "robustness"],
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
    "Migration",
    "Model",
    "Notice",
    "Pattern",
    "PatternModel",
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
    "features",
    "generate",
    "implies",
    "infer",
    "learn",
    "limited",
    "load_model",
    "load_rules",
    "migrate",
    "parse_pattern",
    "parse_rules",
    "patterns",
    "recheck",
    "repair",
    "reporting",
    "robustness",
    "run",
    "schema_of",
    "simplify",
    "translate",
    "variations",
    "verify",
    "verify_data",
    "violations_in",
    "why",
    "write_claims",
]


def __getattr__(name: str) -> object:
    for home, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(_import_module(f"{__name__}.{home}"), name)
            return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
