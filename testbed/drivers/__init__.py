"""Drivers for a lab's surface and receiver."""
