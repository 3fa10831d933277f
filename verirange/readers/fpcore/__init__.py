"""From an FPCore file to problems. docs/fpcore.md says what is read."""
