"""SysML v2 text beside its XMI; `inspect` on the largest file of the corpus, and on ten copies of its content."""

import json
import re
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import DELIVERY, SAMPLES, Figure, mbsa

LARGEST = SAMPLES.parent.parent / "shared" / "corpus" / "xmi" / "alf-large" / "Alf.library.uml"


def figures(scratch: Path) -> Iterator[Figure]:
    text = SAMPLES / "uav_delivery_v2" / "delivery.sysml"
    v2, xmi = (mbsa("check", path, "--no-write", repeat=5) for path in (text, DELIVERY))
    assert v2.status == xmi.status == 0
    ratio = v2.cpu_seconds / xmi.cpu_seconds
    measured = f"{v2.cpu_seconds:.2f} s of CPU; {ratio:.1f}× its XMI"
    yield Figure("check, delivery in SysML v2", measured, "2×", ratio <= 2)
    if not LARGEST.exists():
        yield Figure("reading", "skipped: needs the reference corpus")
        return
    head, content, tail = re.fullmatch(
        r"(.*?<xmi:XMI[^>]*>)(.*)(</xmi:XMI>\s*)", LARGEST.read_text(), re.S
    ).groups()
    copies = (content.replace('"_', f'"_{number}').replace(" _", f" _{number}") for number in range(10))
    (tenfold := scratch / "tenfold.uml").write_text(head + "".join(copies) + tail)
    one, ten = (mbsa("inspect", path, "--format", "json") for path in (LARGEST, tenfold))
    assert [json.loads(run.output)["counts"]["activities"] for run in (one, ten)] == [402, 4020]
    yield Figure("inspect, 3.7 MB", str(one), "about 1 s", one.seconds < 1.5)
    ratio = ten.seconds / one.seconds
    yield Figure("inspect, ten times that", f"{ten}; {ratio:.1f}×", "10×", ratio <= 10)
