"""The first step of a call: checks of its arguments, its output array, and warnings."""
