"""The emulator as a serial surface and a SCPI instrument."""
