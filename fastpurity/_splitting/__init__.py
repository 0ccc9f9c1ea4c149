"""Multilevel splitting, behind `rare_share`."""
