"""Proposes ceilings: the branching is done in floats, and Arb sees only the leaves that stay."""
