import copy
import random

from lxml import etree

from mbsa.core.diagnostics import InputError
from mbsa.core.settings import Settings
from mbsa.formats.openpsa.reader import read_openpsa
from mbsa.solvers.faulttree.quantify import quantify
from tests.support import CORPUS, needs_corpus

ABSURD = ["", "0", "-1", "1e400", "1e308", "nan", "2", "x", "a.b", "9" * 400, "٣", "²"]


def mutate(root, rng):
    elements = list(root.iter(etree.Element))[1:]
    chosen, other = rng.choice(elements), rng.choice(elements)
    move = rng.randrange(5)
    if move == 0:
        chosen.getparent().remove(chosen)
    elif move == 1:
        chosen.append(copy.deepcopy(other))
    elif move == 2:
        chosen.tag = other.tag
    elif chosen.attrib:
        name = rng.choice(sorted(chosen.attrib))
        chosen.set(name, rng.choice(ABSURD) if move == 3 else other.get(name, ""))


@needs_corpus
def test_a_damaged_file_is_solved_or_refused_with_a_message(tmp_path):
    rng, path, solved, messages = random.Random(0), tmp_path / "damaged.xml", [], []
    for source in sorted((CORPUS / "openpsa" / "small").glob("*.xml")) * 12:
        root = etree.parse(source).getroot()
        mutate(root, rng)
        path.write_bytes(etree.tostring(root))
        try:
            model = read_openpsa([path])
            solved += quantify(model.tree, model.tops, Settings())
        except InputError as problem:
            messages.append(str(problem))
    assert len(messages) > 50
    assert all("error [" in message for message in messages)
    assert len(solved) > 20
    assert all(top.probability >= 0 for top in solved)
