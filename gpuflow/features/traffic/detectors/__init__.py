"""Detectors, their counts, and the edges that they measure."""
