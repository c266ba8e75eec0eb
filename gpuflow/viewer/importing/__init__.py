"""The import panel: the choices of how the input is read, and a preview of what they make of it."""
