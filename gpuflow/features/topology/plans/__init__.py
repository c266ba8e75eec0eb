"""Reading plans: each source gives a Draft, in the steps of the tracks."""
