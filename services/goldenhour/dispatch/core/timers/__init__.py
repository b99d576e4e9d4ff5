"""What happens when time runs out: offers expire, and calls become overdue."""
