"""The figure of each study. Each study's module has `draw(tables)`, which only plots the tables."""
