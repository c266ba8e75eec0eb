"""Four simulated weeks in the city: probes, detector counts and weather."""
