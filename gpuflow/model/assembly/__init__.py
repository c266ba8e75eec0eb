"""The assembly of Fixes into Tracks: validation, projection, ordering and line breaks."""
