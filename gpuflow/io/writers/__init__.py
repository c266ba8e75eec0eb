"""Writing tracks, summaries, tables and videos."""
