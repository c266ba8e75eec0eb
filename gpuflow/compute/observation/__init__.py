"""What was observed: the detection of wild fixes, gaps and stops. docs/observed.md states the rules."""
