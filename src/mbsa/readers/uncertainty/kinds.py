"""The stereotypes that give a number a distribution. Every check asks, so this imports no numerics."""

from mbsa.formats.xmi.model import Element

KINDS = ("UniformValue", "NormalValue", "LognormalValue", "LifeData", "MttfEstimates")


def has_distribution(element: Element) -> bool:
    return any(element.application("Uncertainty", kind) for kind in KINDS)


def is_factor(element: Element) -> bool:
    """Whether it is a mode with a distribution but no rate of its own, so that a draw is a factor on it."""
    signal_mode = element.application("Trigger", "FailureMode")
    is_mode = element.metaclass == "State" or bool(signal_mode and not signal_mode.real("rate"))
    return is_mode and has_distribution(element)
