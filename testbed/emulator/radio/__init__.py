"""The emulated front end: the BS's pilots, commands and data, in the slots that the frame gives them."""
