"""From paths, folders and archives to the bytes of each file, within limits."""
