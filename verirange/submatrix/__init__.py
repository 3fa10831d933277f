"""Untrusted search for a largest regular sub-matrix. The kernel checks what it proposes."""
