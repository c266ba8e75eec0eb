"""Saying where a place is, and finding one: positions as text, and the search for towns."""
