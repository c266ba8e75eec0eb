"""From a column of times in any common form to microseconds since 1970, UTC."""
