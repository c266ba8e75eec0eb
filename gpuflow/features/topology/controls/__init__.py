"""Geo-Topo maps in the window."""
