"""Drawing Geo-Topo maps."""
