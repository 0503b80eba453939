"""Channel estimation from short bursts of patterns, and tracking. See docs/path-fit.md.

`scheme.py` runs one of two searches: `hops/` estimates H_IB and H_UI apart, and `cascade/` estimates their product.
`waves/` fits plane waves for both, and `scattering/` fits the two hops where plane waves fail.

In shapes, N, M and L count BS antennas, UE antennas and IRS elements. U counts UEs, F subbands, B beams, T pilots or
patterns, P paths, and G the directions of an angular grid. `ib` is the IRS-BS hop, and `ui` the UE-IRS hop.
"""
