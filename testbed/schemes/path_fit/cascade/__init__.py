"""The cascade search, which estimates the cascade from several beams under each pattern. It suits few UE antennas.

A probe is a training pattern, sounded on a few beams. A measurement is a whole period under a pattern meant for data.
"""
