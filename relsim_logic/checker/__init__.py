"""Replaying proofs. `proof.py`, `derivations.py` and `replay.py` are trusted; nothing here searches for a proof."""
