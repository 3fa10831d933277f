"""What verirange returns. Each result is a view of a theorem that the kernel accepted."""
