"""Reflections, eigenvalues and factorisations: on lanes, and by LAPACK."""
