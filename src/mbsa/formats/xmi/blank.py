"""An empty model, as Papyrus saves it."""

from mbsa.formats.xmi.fragment import escape

_BLANK = """\
<?xml version="1.0" encoding="UTF-8"?>
<xmi:XMI xmi:version="20131001" xmlns:xmi="http://www.omg.org/spec/XMI/20131001" \
xmlns:uml="http://www.eclipse.org/uml2/5.0.0/UML">
  <uml:Model xmi:id="model" name="{}"/>
</xmi:XMI>
"""


def blank_model(name: str) -> bytes:
    return _BLANK.format(escape(name)).encode()
