"""The figure of each study. A module has `draw(tables)`, and computes nothing of its own."""
