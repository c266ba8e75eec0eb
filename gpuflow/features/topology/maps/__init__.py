"""Geo-Topo maps as plain data: Stays -> RegionGraph -> GraphLayout -> Pieces -> Diagram."""
