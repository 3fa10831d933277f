"""Enclosures that keep the first-order dependence on the inputs (proofs/ceilings.md)."""
