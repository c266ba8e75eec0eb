"""What was observed: the detection of wild fixes, gaps and stops. docs/input.md states the rules."""
