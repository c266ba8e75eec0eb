"""Finding the table in a text file, whoever saved it."""
