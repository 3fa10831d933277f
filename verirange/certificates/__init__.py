"""A certificate, and its file. Nothing in one is believed until the kernel checks it."""
