"""Serves the OSRM services `route`, `table` and `nearest` under /osrm."""

from fastapi import FastAPI

from app.settings import Settings


def serve_osrm(app: FastAPI, settings: Settings) -> None:
    """Add /osrm to the application."""
