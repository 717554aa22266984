"""`inspect` on the largest file of the corpus, and on ten copies of its content."""

import json
import re
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import SAMPLES, Figure, mbsa

LARGEST = SAMPLES.parent.parent / "shared" / "corpus" / "xmi" / "alf-large" / "Alf.library.uml"


def figures(scratch: Path) -> Iterator[Figure]:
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
