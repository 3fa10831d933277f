"""What a theorem says, in words and in numbers that are rounded safely."""
