"""Plain data: no I/O, no GL."""
