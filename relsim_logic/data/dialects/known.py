"""The list of dialects. They are tried in this order, so one with sure marks stands before one with weak marks."""

from __future__ import annotations

from relsim_logic.data.dialects.dialect import Dialect

DIALECTS: tuple[Dialect, ...] = ()
