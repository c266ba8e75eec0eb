"""Parsers of times in any common form, which give microseconds since 1970, UTC."""
