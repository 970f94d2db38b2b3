"""Rules planned as data, and kernels that run such plans to their fixpoint.

`plans` orders a rule's body, `groups` says which rules run together, and `switch` when the kernels pay. `journal`
and `report` show how that went. None of these loads numba.
`assembly` writes plans as the records of `layout`, over the arrays of `storage`, and `fixpoint` runs them.
"""
