"""OpenGL itself: contexts, programs, buffers, and the painters that layers share."""
