"""An empty model and the files around it, as Papyrus saves them."""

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


def papyrus_companions(project: str, models: list[str]) -> dict[str, bytes]:
    """The Eclipse project file, and for each model its language marker and an empty diagram file."""
    head, xmi = (
        '<?xml version="1.0" encoding="UTF-8"?>\n',
        'xmi:version="2.0" xmlns:xmi="http://www.omg.org/XMI"',
    )
    files = {".project": f"<projectDescription>\n  <name>{escape(project)}</name>\n</projectDescription>"}
    for model in models:
        files[f"{model}.notation"] = f"<xmi:XMI {xmi}/>"
        files[f"{model}.di"] = (
            f"<architecture:ArchitectureDescription {xmi} "
            'xmlns:architecture="http://www.eclipse.org/papyrus/infra/core/architecture" '
            'contextId="org.eclipse.papyrus.sysml.architecture.SysML16"/>'
        )
    return {name: f"{head}{text}\n".encode() for name, text in files.items()}
