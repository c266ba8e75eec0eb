"""What `--layer` chooses from: one file for each way to draw tracks or their flows."""
