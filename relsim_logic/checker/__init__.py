"""Replaying proofs, with none of the search or the chase that found them."""
