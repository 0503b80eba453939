"""What a scripted fault is called, in the timeline and in figures."""

from collections.abc import Mapping


def fault_name(details: Mapping[str, int | str]) -> str:
    """From the details of its record in a trace."""
    whose = f"UE {details['ue']} " if "ue" in details else ""
    return {
        "block_link": f"{whose}{details.get('link')} blocked",
        "stick_elements": f"{details.get('elements')} stuck",
        "drop_command": f"drop the next {details.get('count')}",
        "noise_burst": "noise burst",
    }[str(details["action"])]
