"""The command as a process: its streams, and how it is stopped."""
