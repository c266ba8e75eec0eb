"""Drawing the backgrounds. layers/background.py is the way in."""
