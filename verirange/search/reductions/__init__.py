"""Methods that make another problem, search it with every method, and carry its facts over."""
