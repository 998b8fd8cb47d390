"""The feed of events, and the webhooks that push it to other servers."""
