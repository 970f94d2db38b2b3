"""The `.rls` files of Nemo, with its values, built-ins, imports and exports."""
