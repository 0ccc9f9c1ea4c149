"""Streams of random bits, and the random variates that are drawn from them."""
