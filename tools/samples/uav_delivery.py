"""The variant of the delivery quadcopter that fails R1. `delivery.uml` is a source, not a derived file."""

import shutil
from pathlib import Path

from mbsa.core.resources import data_folder
from mbsa.modelling import ModelBuilder


def build(folder: Path) -> None:
    shutil.copyfile(data_folder("profiles") / "UDP.profile.uml", folder / "UDP.profile.uml")
    variant = folder / "delivery_poor_gps.uml"
    shutil.copyfile(data_folder("sample_models") / "uav_delivery" / "delivery.uml", variant)
    model = ModelBuilder.open(variant)
    model.find("Gps").apply("UDP", "UdpComponent", failureRate=0.03)
    model.save()
