"""Turns plans and roads into what a driver uses: steps, alternatives, ranges and places."""
