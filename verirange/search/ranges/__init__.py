"""The search for the inner and outer sets of a range."""
