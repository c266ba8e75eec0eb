"""The road graph and its readers."""
