"""The two keys that set the noise, of which a sweep point may have only one."""

from collections.abc import Iterator

from testbed.base.errors import Problem
from testbed.scenario.convert.draft import Draft
from testbed.scenario.parse.tree import OVERRIDE, Node
from testbed.scenario.settings.document import Document


def noise_problems(draft: Draft) -> Iterator[Problem]:
    noise = draft.tree.entries.get("noise_dbm")
    if noise is None or draft.settings.tx_snr_db is None:
        return
    if noise.place.file == OVERRIDE:
        fix = "leave noise_dbm out, or add --set tx_snr_db=null"
    elif draft.settings.cases:
        fix = "remove one of them, or give each only in the cases that use it"
    else:
        fix = "remove one of them"
    yield noise.place.problem("noise_dbm", f"tx_snr_db sets the noise too, to bs.power_dbm minus that SNR: {fix}")


def without_saved_noise(tree: Node, overridden_keys: list[str]) -> Node:
    """A saved scenario writes out the default noise, which gives way when an override sets or sweeps `tx_snr_db`."""
    noise = tree.entries.get("noise_dbm")
    is_default = noise is not None and noise.untyped() == Document.model_fields["noise_dbm"].default
    if is_default and any(key.rpartition(".")[2] == "tx_snr_db" for key in overridden_keys):
        return tree.without(["noise_dbm"])
    return tree
