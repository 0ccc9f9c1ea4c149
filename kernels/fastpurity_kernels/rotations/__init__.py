"""Output stages that draw Haar-random unitaries, isometries, kets and eigenvectors."""
