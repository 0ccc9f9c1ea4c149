"""The plan, the stages that it can name, and the loop that runs them to fill an array."""
