"""What the machine offers and allows: threads, BLAS, memory, and a person to report to."""
