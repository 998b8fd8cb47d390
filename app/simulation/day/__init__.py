"""The world of `voltway simulate day`: what vehicles really meet, which no plan knows."""
