"""A proof as a tree of steps: counted, explained, exported, and shown on a page."""
