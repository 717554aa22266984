import pytest

from mbsa.core.diagnostics import Diagnostics
from mbsa.formats.xmi.loader import load
from mbsa.modelling import ModelBuilder


def test_any_text_comes_back_as_it_went_in(tmp_path):
    text = "a \"b\" <c> & 'd'\n\tü 導 ]]>"
    model = ModelBuilder(text)
    model.requirement(text, text, text)
    (found,) = load(model.save(tmp_path / "m.uml"), Diagnostics()).applications("SysML", "Requirement")
    assert (found.base.owner.name, found.base.name, found.text("id"), found.text("text")) == (text,) * 4


def test_an_id_does_not_depend_on_the_other_elements():
    alone, later = ModelBuilder("M"), ModelBuilder("M")
    later.block("First")
    assert alone.block("Second").id == later.block("Second").id != later.block("Second").id


@pytest.mark.parametrize(
    ("stereotype", "tags", "complaint"),
    [
        ("UdpComponent", {"rate": 1.0}, "no tag rate"),
        ("Component", {}, "no stereotype"),
        ("UdpMission", {}, "extends"),
    ],
)
def test_what_eclipse_would_drop_is_refused(stereotype, tags, complaint):
    with pytest.raises(ValueError, match=complaint):
        ModelBuilder("M").block("B").apply("UDP", stereotype, **tags)
