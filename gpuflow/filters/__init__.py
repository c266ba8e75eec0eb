"""Questions to the tracks: filters on time and on columns, and queries by place and shape."""
