"""The stops of observed tracks, and the trips between them. docs/trips.md states the rules."""
