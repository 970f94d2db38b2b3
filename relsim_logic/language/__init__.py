"""What users write: patterns and rules, their printing and normal forms, and in `syntax/` their parsers."""

from relsim_logic.language import printing as printing  # gives every value its `str`
