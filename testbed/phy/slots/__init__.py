"""Time in slots: the frame's settings, which slots may carry what, and how long each transmission takes."""
