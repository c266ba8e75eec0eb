"""What lies under the tracks: pictures, outlines and map tiles. Nothing here uses OpenGL."""
