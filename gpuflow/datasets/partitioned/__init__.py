"""Tracks in partitions, for data that is larger than memory or than one machine."""
