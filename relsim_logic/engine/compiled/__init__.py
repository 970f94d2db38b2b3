"""Rules planned as data, and kernels that run such plans to their fixpoint.

`plans` orders a rule's body, `groups` says which rules run together, and `switch` when they move. `rowwise`
follows plans in plain Python, and `journal` and `report` show how it all went. None of these loads numba.
`assembly` writes plans as the records of `layout`, over the arrays of `storage`, and `fixpoint` runs them.
"""
