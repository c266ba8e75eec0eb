"""Readers, writers and the cleaning step that all readers share."""
