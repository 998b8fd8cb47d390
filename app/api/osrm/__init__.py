"""Speaks the HTTP API of OSRM, so that its clients get routes with charging stops."""
