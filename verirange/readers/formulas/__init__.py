"""From the text of a formula to a graph."""
