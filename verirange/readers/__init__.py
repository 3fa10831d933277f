"""From what users write to problems, targets and matrices. The kernel imports none of it."""
