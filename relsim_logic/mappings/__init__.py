"""The questions that users ask of rules: verify, invert, imply and compose."""
