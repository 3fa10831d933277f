"""What a problem is: its expression graph, its box and its names. It is trusted."""
