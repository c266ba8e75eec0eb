"""Gates: lines on the map, and the counts of what crosses them."""
