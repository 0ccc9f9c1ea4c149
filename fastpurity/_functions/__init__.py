"""Functions of states, conditions and scores, as every tool takes and evaluates them."""
