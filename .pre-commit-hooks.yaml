- id: mbsa-check
  name: safety requirements are met
  description: Checks each model that depends on a changed file, and writes nothing.
  entry: mbsa batch --affected
  language: python
  files: .
  exclude: ^$
  always_run: true
  require_serial: true

- id: mbsa-verify
  name: safety requirements are met and stored verdicts are current
  description: Also fails when `mbsa check` has not been run since the model was edited.
  entry: mbsa batch --affected --verify
  language: python
  files: .
  exclude: ^$
  always_run: true
  require_serial: true
