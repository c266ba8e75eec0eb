"""Pictures of a live feed."""
