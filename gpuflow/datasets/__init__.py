"""One protocol for the data behind a picture, and its sources: memory, partitions and live feeds."""
