"""Sets of outputs, in exact integers."""
