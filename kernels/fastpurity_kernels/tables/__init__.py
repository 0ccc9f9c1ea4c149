"""Reading and building piecewise polynomials."""
