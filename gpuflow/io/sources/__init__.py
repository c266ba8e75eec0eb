"""Input files: the bytes behind paths, folders and archives, read within limits."""
