"""Defines `voltway demo`, whose commands show the service at work on its demo map."""
