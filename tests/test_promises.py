from tools.promises import RECORD, promises


def test_nothing_that_was_promised_has_gone():
    assert sorted(set(RECORD.read_text(encoding="utf-8").splitlines()) - promises()) == []
