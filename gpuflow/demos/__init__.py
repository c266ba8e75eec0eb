"""Simulated scenes, so that there is something to look at before any data is at hand."""
