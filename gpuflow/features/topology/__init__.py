"""Region visits and Geo-Topo maps: who went through which regions, in what order."""
