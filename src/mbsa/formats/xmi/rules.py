"""Reading model files."""

from mbsa.core.diagnostics import Rule

UNREADABLE = Rule("file-unreadable", "error", "A file is missing or cannot be read.")
NOT_XML = Rule("not-xml", "error", "A file is empty, is not well-formed XML, or declares a DTD.")
CONFLICT = Rule("merge-conflict", "error", "A file holds the markers of an unresolved merge.")
NOT_A_MODEL = Rule("not-a-model", "error", "The XML holds no UML model.")
TOO_BIG = Rule("file-too-large", "error", "A file, unpacked, is beyond the stated limit.")
DUPLICATE_ID = Rule("xmi-id-twice", "error", "Two elements of one file have the same xmi:id.")
DANGLING = Rule("dangling-link", "warning", "A linked file or element is not found.")
HIDDEN = Rule(
    "model-incomplete",
    "error",
    "A missing, unreadable or unlinked file could hold requirements or failure data.",
)
DECORATOR_IGNORED = Rule(
    "decorator-ignored", "warning", "A decorator names the model's elements, but links to a copy of its file."
)
NO_BASE = Rule(
    "stereotype-without-base", "error", "One of our stereotypes is applied to nothing that exists."
)
UNKNOWN_TAG = Rule("unknown-tag", "error", "A stereotype or tag is not in its profile.")
TAG_VALUE = Rule(
    "tag-value", "error", "A tag is no finite number, no literal of its type, or a dangling reference."
)
APPLIED_TWICE = Rule(
    "stereotype-twice", "warning", "A stereotype is applied twice to an element; the first counts."
)
REPEATED = Rule(
    "repeated-id", "warning", "A tag names an element twice, and Papyrus would drop the second mention."
)
UNWRITABLE = Rule(
    "dialect-not-writable", "error", "The file is not in the Eclipse UML2 form that mbsa can edit."
)
CHANGED = Rule("file-changed", "error", "A file changed between reading and writing; nothing was written.")
WRITE_FAILED = Rule("write-failed", "error", "A file could not be written; it is as it was.")
