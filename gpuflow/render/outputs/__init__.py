"""From a Scene to a picture, a file or a tile of a wall."""
