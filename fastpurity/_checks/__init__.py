"""The first step of a call: checking its arguments and making its output array."""
