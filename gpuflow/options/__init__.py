"""How an option is declared once, and becomes a flag, a keyword, a saved key and a steering key."""
