"""From a plan to the caller's array."""
