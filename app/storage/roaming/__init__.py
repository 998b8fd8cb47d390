"""Stores roaming partners, the objects that they send, and the holds asked of them."""
