"""From a NumPy function to a problem."""
