"""Features with geometries: GeoJSON, GeoPackage and Shapefile, for tracks, regions and roads alike."""
