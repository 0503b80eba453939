"""Set-ups that no one has tuned for. The order of the draws is fixed, so that a number names one set-up for good."""

import random


def draw(number: int, simple: bool = False) -> dict:
    """A scenario without schemes. A simple one has no band, oscillator, modulation, further UEs or Rayleigh model."""
    rng = random.Random(number)
    scenario = {"seed": number} | _cell(rng, simple)
    _add_time(rng, scenario)
    if not simple:
        _add_radios(rng, scenario)
    return scenario


def _cell(rng: random.Random, simple: bool) -> dict:
    power = rng.choice([20, 30, 30, 40])
    return {
        "precoder": "waterfilling",
        "bs": {"array": rng.choice([[1, 1], [1, 4], [2, 4], [4, 4], [4, 8]]), "power_dbm": power},
        "ue": {"array": rng.choice([[1, 1], [1, 1], [1, 2], [2, 2]]), "power_dbm": rng.choice([power, min(power, 23)])},
        "irs": {
            "array": rng.choice([[4, 8], [8, 8], [1, 64], [8, 16], [8, 16], [16, 16], [16, 16], [20, 24], [32, 32]]),
            "phase_bits": rng.choice([1, 2, 4]),
            "can_switch_off": rng.random() < 0.3,
        },
        "frame": {"coherence_slots": rng.choice([280, 560, 1120, 2800])},
        "feedback": {"mode": "air"},
        "channel": _channel(rng, simple) | {"direct_loss_db": rng.choice([0, 0, 20])},
    }


def _channel(rng: random.Random, simple: bool) -> dict:
    model = rng.choice(["rician", "cdl", "cdl", "geometry", "rayleigh"])
    profiles = {"ib": {"profile": rng.choice("DDEC")}, "ui": {"profile": rng.choice("DCAB")}, "ub": {"profile": "C"}}
    place = {"ue": [60 + rng.uniform(-6, 6), 20 - rng.uniform(3, 10), 1.5]}
    correlation = {"irs": rng.choice([0, "isotropic"])}
    if model == "rician" or (model == "rayleigh" and simple):
        return {"model": "rician"}
    if model == "rayleigh":
        gains = {"ui": {"gain_db": -49}, "ib": {"gain_db": -79.5}, "ub": {"gain_db": -119}}
        return {"model": model, "correlation": correlation, **gains}
    return {"model": model, **(profiles if model == "cdl" else {"position_m": place, "ue_spread_m": 1})}


def _add_time(rng: random.Random, scenario: dict) -> None:
    if rng.random() < 0.5:
        scenario |= {"episode_blocks": 8, "receiver": {"mode": "pilots"}}
        scenario["channel"]["speed_mps"] = rng.choice([0, 1.4, 1.4, 8])
        if rng.random() < 0.6:
            scenario["frame"] |= {"tdd": {"pattern": rng.choice(["DDDSU", "DDSUU", "DDDDDDDSUU"])}, "data": "both"}
    if rng.random() < 0.35:
        scenario["irs"]["settle_slots"] = rng.choice([1, 3])
        speed, latency = rng.choice([32, 256]), rng.choice([1, 8])
        scenario["control"] = {"bits_per_slot": speed, "latency_slots": latency, "stored_patterns": True}


def _add_radios(rng: random.Random, scenario: dict) -> None:
    if rng.random() < 0.45:
        scenario["ofdm"] = {"subcarriers": 612, "subbands": 12}
    if rng.random() < 0.35:
        offset = rng.choice([35, 350])
        scenario["ue"]["oscillator"] = {"offset_hz": offset, "linewidth_hz": 10, "keeps_phase": rng.random() < 0.5}
    if rng.random() < 0.3:
        scenario["modulation"] = {}
    if rng.random() < 0.3 and scenario["bs"]["array"] != [1, 1]:
        scenario["ue"]["count"] = rng.choice([2, 4])
