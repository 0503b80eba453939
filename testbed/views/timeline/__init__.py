"""The timeline.

An `excerpt` of traces becomes `lanes`, is shortened by `stretches` and `repeats`, laid out in `strips` as `layouts`
prefers, cut into `bars`, and drawn by `painting`.
"""
