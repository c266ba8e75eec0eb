"""From files, flags and saved views to a Scene, and back."""
