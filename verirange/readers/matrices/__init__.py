"""From a saved table, or from Python values, to an interval matrix."""
