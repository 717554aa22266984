import random
from xml.etree import ElementTree

from mbsa.reports.sequence_diagram import to_dict, to_svg
from mbsa.studies.planner.sequence_tree import Symbol, merge


def tree(words):
    return merge([Symbol("event", letter) for letter in word] for word in words)


def text(branch):
    return "".join(symbol.text for symbol in branch.symbols)


def test_the_four_sequences_of_section_5_4_5():
    branches = tree(["ABD", "ABEFG", "ACDE", "ABCE"])
    assert [(branch.parent, text(branch), branch.scenarios) for branch in branches] == [
        (None, "A", []),
        (0, "B", []),
        (1, "D", [1]),
        (1, "EFG", [2]),
        (1, "CE", [4]),
        (0, "CDE", [3]),
    ]


def test_the_tree_holds_each_sequence_and_each_prefix_once():
    chance = random.Random(9)
    for _ in range(100):
        words = ["".join(chance.choices("ABC", k=chance.randint(1, 6))) for _ in range(12)]
        branches, spelled, found = tree(words), [], {}
        for branch in branches:
            spelled.append(("" if branch.parent is None else spelled[branch.parent]) + text(branch))
            found |= dict.fromkeys(branch.scenarios, spelled[-1])
        assert found == dict(enumerate(words, 1))
        prefixes = {word[:length] for word in words for length in range(1, len(word) + 1)}
        assert sum(len(branch.symbols) for branch in branches) == len(prefixes)


def test_names_stay_text_in_the_picture():
    name = r'<b>"a" &lt; \N'
    branches = merge([[Symbol("condition", name), Symbol("end", "Lost")]])
    picture = ElementTree.fromstring(to_svg(branches, "caption"))
    shown = [each.text for each in picture.iter("{http://www.w3.org/2000/svg}text")]
    assert shown == ["caption", name, "Lost", "#1"]
    assert to_dict(branches)[0]["symbols"][0] == {"kind": "condition", "text": name}
