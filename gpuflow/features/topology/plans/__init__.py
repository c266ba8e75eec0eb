"""Plan readers. Each source gives a RawPlan, in the fixed-point units of the tracks."""
