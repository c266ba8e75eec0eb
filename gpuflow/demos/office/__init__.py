"""A simulated office: six people in a dozen furnished rooms."""
