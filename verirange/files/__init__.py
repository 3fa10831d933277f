"""Reading text as editors save it, and writing files so that a failure loses nothing."""
