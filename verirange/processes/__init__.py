"""Worker processes, and the signals that end a run."""
