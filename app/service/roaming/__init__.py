"""Talks to charging networks in OCPI 2.2.1, in the role of a mobility provider (eMSP)."""
