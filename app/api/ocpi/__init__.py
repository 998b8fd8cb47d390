"""Serves the OCPI 2.2.1 endpoints that roaming partners call."""
