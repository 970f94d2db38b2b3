"""Telling where the figures of an evaluation may be too good, or too bad."""

from __future__ import annotations

from relsim_logic.base.errors import notify, plural
from relsim_logic.data.store import Store
from relsim_logic.studies import hiding, predicting
from relsim_logic.studies.ranks import Questions, Standing
from relsim_logic.studies.trials import Trial


def warn_of_leaks(store: Store, trial: Trial, walked: list[str], by_model: bool, was_removed: bool) -> None:
    remedy = "" if was_removed else "; --remove-tested takes the tested edges out first"
    if by_model and trial.has_labels:
        predicting.warn_of_seen(store, trial.tested, remedy)
    else:
        hiding.warn_of_leaks(store, trial.tested, walked, remedy)


def warn_of_misses(found: list[Standing], asked: list[Questions], hold_out: str | None) -> None:
    if not any(one.places for one in found):
        other_way = _other_way(hold_out, asked)
        notify(f"no ranking has any known answer; if queries and answers are the wrong way round, give {other_way}")
    if filtered_out := sum(one.filtered_out for one in found):
        left_out = f"--to, --among or --exclude leaves out {plural(filtered_out, 'tested answer')}"
        both_ways = len({one.backward for one in asked}) > 1
        remedy = "; each triple is asked from both ends, and --label asks from one" if both_ways else ""
        notify(f"{left_out}, whose score is then 0{remedy}")


def _other_way(hold_out: str | None, asked: list[Questions]) -> str:
    if hold_out:
        turned = hold_out[1:] if hold_out.startswith("^") else f"^{hold_out}"
        return f"--hold-out '{turned}'"
    if len(asked) == 1 and (label := asked[0].label):
        turned = label if asked[0].backward else f"^{label}"
        return f"--label '{turned}'"
    return "the other order"
