"""Geo-Topo maps as plain data: Stays -> Graph -> Layout -> Pieces -> Diagram."""
