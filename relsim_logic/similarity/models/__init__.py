"""Learnt models: what one holds, its file, and scoring by it. Learning one is the job of `mining`."""
