"""Deciding whether a core rule follows from a theory: by the chase, by induction, and by small models."""
