"""The land, borders and town names that lie under geographic tracks, from installed data packages."""
