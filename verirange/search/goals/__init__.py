"""What a search is after, with all that is known so far. Each kind joins its own facts."""
