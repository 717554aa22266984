"""Build a SysML model, or extend one, from Python. docs/python.md is the guide."""

from mbsa.modelling.builder import ModelBuilder
from mbsa.modelling.handles import Handle
from mbsa.modelling.mission import Mission
from mbsa.modelling.structure import Block

__all__ = ["Block", "Handle", "Mission", "ModelBuilder"]
