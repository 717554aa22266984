"""The stereotypes that give a number a distribution. Every check asks, so this imports no numerics."""

from mbsa.formats.xmi.model import Element

KINDS = ("UniformValue", "NormalValue", "LognormalValue", "LifeData", "MttfEstimates")


def has_distribution(element: Element) -> bool:
    return any(element.application("Uncertainty", kind) for kind in KINDS)
