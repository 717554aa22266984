"""The files that Papyrus keeps beside a model: diagrams, style sheets and the Eclipse project."""
