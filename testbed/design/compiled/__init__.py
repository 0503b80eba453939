"""The passes of `testbed.design.ascent`, compiled with numba. Import them only through there.

numba renews its cache only when `kernel.py` changes, so touch that file after changing one of the others.
"""
