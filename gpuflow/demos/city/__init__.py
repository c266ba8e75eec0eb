"""A day of simulated taxi trips: plan and land, then streets, network, trips and driving."""
