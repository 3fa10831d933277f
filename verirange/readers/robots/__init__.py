"""Robots as problems: from a URDF file or a Denavit–Hartenberg table to the position of a tip."""
