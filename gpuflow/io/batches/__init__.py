"""The parsing of many files: like ones together, and others in several processes."""
