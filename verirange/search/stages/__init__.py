"""The search for a range stage by stage."""
