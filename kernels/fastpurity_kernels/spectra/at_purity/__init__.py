"""Induced and Bures spectra at a chosen purity: a stage for each route."""
