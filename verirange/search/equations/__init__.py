"""What the searches do about equalities: estimate, narrow, and solve."""
