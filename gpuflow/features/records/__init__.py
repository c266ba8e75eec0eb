"""The table of the selected tracks or trips."""
