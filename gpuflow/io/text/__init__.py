"""Text parsers: the table in a delimited file, whoever saved it, and JSON and XML as streams."""
