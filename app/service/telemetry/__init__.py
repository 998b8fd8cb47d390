"""Follows vehicles along their trips, from the positions and charges that they send."""
