"""The rules, each of which turns premises into a fact or rejects."""
