"""What an operator oversees a fleet with: its state now, and its totals for a period."""
