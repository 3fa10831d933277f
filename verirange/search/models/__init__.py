"""The methods for long graphs and many variables: loops, and half-spaces by Taylor models."""
