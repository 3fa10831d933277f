"""Taylor models: enclosures that keep how the values of a long graph depend on each other."""
