"""Which block is the system."""

from __future__ import annotations

from mbsa.core.diagnostics import Location, listed
from mbsa.design import rules
from mbsa.design.blocks import Blocks
from mbsa.formats.xmi.model import Element, Model


def system_block(model: Model, blocks: Blocks) -> Element:
    """The one that the mission names, or else the only top block."""
    mission = next(iter(model.applications("UDP", "UdpMission")), None)
    if mission and (declared := mission.ref("system")):
        return declared
    tops = blocks.top_blocks()
    if len(tops) != 1:
        names = listed([each.name for each in tops])
        message = f"{len(tops)} blocks could be the system: {names}" if tops else "the model has no block"
        where = mission.location if mission else Location(str(model.path))
        fix = (
            "name the top block with --system, in the table `system`, or in the `system` tag of «UdpMission»"
        )
        raise rules.NO_SYSTEM.error(where, message, fix)
    return tops[0]
