"""From a problem back to text: its formulas, and its file."""
