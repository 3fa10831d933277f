"""Untrusted search: it proposes steps in floats, and the kernel decides."""
