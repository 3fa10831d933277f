"""Proposes the range of a point that joints move rigidly, as the tip of a robot is."""
