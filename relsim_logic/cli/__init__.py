"""The `relsim` command: a thin layer over the public API."""
