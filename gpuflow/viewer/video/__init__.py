"""Checking and correcting a video's tracks in the window."""
