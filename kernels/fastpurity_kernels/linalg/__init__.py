"""Linear algebra: on eight small matrices at once, and by LAPACK for large ones."""
