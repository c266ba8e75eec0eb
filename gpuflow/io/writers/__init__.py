"""Writers of tracks, tables and videos."""
