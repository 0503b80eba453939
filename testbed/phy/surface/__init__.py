"""A surface as it is built, and the three things that it turns into each other.

pattern     K ideal coefficients, one for each control: 0 for off, or of magnitude 1      schemes and designers
command     K state numbers                                                               the controller
response    what the L elements really reflect with                                       the air and the referee
"""
