"""Pictures, summaries and proof trees, made from what the kernel accepted."""
