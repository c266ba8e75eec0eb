"""From Fixes to Tracks: checking, projecting, ordering and breaking them."""
