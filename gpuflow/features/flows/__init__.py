"""The flow summary, and the curves that show it."""
