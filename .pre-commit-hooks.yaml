- id: mbsa-check
  name: safety requirements are met
  description: Checks each changed model, and writes nothing.
  entry: mbsa batch
  language: python
  files: \.uml$
  exclude: \.(profile|decorator)\.uml$
  require_serial: true

- id: mbsa-verify
  name: safety requirements are met and stored verdicts are current
  description: Also fails when `mbsa check` has not been run since the model was edited.
  entry: mbsa batch --verify
  language: python
  files: \.uml$
  exclude: \.(profile|decorator)\.uml$
  require_serial: true
