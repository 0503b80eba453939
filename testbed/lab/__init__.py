"""Between the emulator and a lab: schemes on real devices, the emulator as a device, and a room's twin."""
