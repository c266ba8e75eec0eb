"""The command line: parsing, dispatch, errors, and the commands that belong to no feature."""
