"""The stated limits on input. Each lies well above real use, and is checked before anything large is allocated."""

SCENARIO_BYTES = 1_000_000
"""The size of a scenario file, or of one `--set` value."""

NESTING = 32
"""How deep lists and mappings may lie within each other."""

VALUES = 200_000
"""The values of a scenario, with every alias expanded."""

ANTENNAS = 4096
"""The antennas of the BS, and those of the UE."""

UES = 64
"""The UEs that are served at once."""

ELEMENTS = 65_536
"""The elements of the surface."""

COUPLED_ELEMENTS = 2048
"""The elements of a surface with mutual coupling."""

BLOCK_BYTES = 4 * 2**30
"""The estimated memory that one scheme needs for one block."""

SWEEP_POINTS = 10_000
"""The points of a sweep: the product of its lists' lengths."""

SWEEP_KEYS = 32
"""The keys of a sweep."""

SCHEMES = 200
"""The entries of `schemes`."""

LABEL_CHARACTERS = 200
"""The length of a label, and of the scenario's name."""

PROBLEMS = 100
"""The mistakes that one refusal lists."""
