"""The timeline.

An `excerpt` of traces becomes `lanes`, is shortened by `stretches`, `trainings` and `repeats`, laid out in `strips` as
`layouts` prefers, cut into `bars`, and drawn by `painting`. Above them stand the `overview` and the `course`.
"""
