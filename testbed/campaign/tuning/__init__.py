"""Choosing each scheme's options on channels of its own.

`options` says what may be tried, a `contestant` turns that into episodes, its `search` asks for those, `trials` has
them emulated, and the `tuner` keeps the time.
"""
