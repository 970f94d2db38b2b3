"""Rules planned as data, and kernels that run such plans to their fixpoint.

`plans` orders a rule's body, `switch` decides when the kernels pay, and `report` shows both. These load no numba.
`assembly` writes plans as the records of `layout`, over the arrays of `storage`, and `fixpoint` runs them.
"""
