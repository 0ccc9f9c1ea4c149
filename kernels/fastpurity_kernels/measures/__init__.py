"""Measures of many small matrices, eight at a time."""
