"""The conversion of a table of any format to fixes: finding its columns and reading their values."""
