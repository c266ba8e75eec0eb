"""A day of simulated taxi trips: plan and terrain, then streets, network, trips and vehicles."""
