"""From SymPy's expressions to a problem. SymPy is imported only when one is read."""
