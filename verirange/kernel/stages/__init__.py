"""Ranges stage by stage: each set of states is found from the one before (proofs/stages.md)."""
