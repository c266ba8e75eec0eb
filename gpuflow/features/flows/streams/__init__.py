"""Streams: long smooth curves along the ridges of the traffic, made from the sums of a summary.

    bundles -> elements -> ridges -> chains -> junctions -> Streams

Every step looks only a few cells around it, so streams stay in place when the grid's edges move. Until
the last step, lengths are in cells. Traffic is carried as *mass*, passes times length, which no step loses.
"""
