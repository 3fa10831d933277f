"""Arb's balls, and the one primitive: bound a·f over a box."""
