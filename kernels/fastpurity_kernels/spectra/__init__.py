"""Spectrum stages: each fills a tile with descending eigenvalues from one distribution."""
