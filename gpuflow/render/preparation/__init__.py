"""From a Scene to its Content, without OpenGL."""
