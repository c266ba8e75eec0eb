"""Map matching: which road each fix was on, and the route between the fixes."""
