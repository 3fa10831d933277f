"""Inner and outer ranges of functions, with a proof anyone can check."""
