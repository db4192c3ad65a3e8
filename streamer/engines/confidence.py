"""The probability that a note's place in its beat is right."""

import math

from streamer.evidence.weights import Weights


def log_odds(chance: float) -> float:
    return math.log((chance + 0.002) / (1.002 - chance))


def confidence(weights: Weights, support: float, network_chance: float) -> float:
    """From the beam's `support` for that place and the network's chance of it, by the model's calibration."""
    for_support, for_network, constant = weights.calibration
    return round(
        1 / (1 + math.exp(-for_support * log_odds(support) - for_network * log_odds(network_chance) - constant)), 3
    )
