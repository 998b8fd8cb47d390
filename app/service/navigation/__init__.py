"""Directions, tables, ranges and places: what a driver needs besides a plan."""
