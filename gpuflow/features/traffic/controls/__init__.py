"""The traffic views of the window."""
