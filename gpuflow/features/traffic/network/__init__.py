"""The road graph, and reading it."""
