"""Filters on time and on columns, and queries that pick tracks by place and shape."""
