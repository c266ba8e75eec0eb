"""The text and legends over the map, and what they are drawn with."""
