"""Pictures of the traffic: diagrams, time series and the speed map."""
