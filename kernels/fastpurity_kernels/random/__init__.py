"""Random bits, and the variates made of them."""
