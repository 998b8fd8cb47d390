"""Drives a simulated fleet through the real booking, telemetry and replanning code."""
