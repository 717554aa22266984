"""SysML v2 text, translated into the model that XMI gives (transforms/sysml2-to-xmi.md)."""
