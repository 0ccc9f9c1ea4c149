"""Numba kernels of fastpurity: arrays and numbers in, arrays filled. Not a public interface."""
