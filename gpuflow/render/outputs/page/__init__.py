"""A Scene as one interactive HTML file. `static/` has what runs in the browser."""
