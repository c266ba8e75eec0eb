"""Plans: named regions, read from any source and repaired, in the fixed-point units of the tracks."""
