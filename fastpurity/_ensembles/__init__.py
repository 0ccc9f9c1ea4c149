"""The ensembles, one in each module, and the checked arguments that choose among them."""
