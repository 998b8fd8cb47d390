"""The area that a vehicle can reach on its charge."""
