"""What a problem is: its expression graph, and the ways to write one down."""
