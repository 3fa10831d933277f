"""Differential equations: from a problem file, from a traced rate, and within traced code."""
