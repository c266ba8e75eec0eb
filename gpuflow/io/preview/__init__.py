"""A quick look at the input, from a bounded sample, before it is read in full."""
