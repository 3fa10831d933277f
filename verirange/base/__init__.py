"""What every part shares: array types, errors, messages and quotas. It is trusted."""
