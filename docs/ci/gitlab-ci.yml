# Save as .gitlab-ci.yml. Set MODEL, and the project variable MBSA_SOURCE to where pip finds mbsa:
# git+https://HOST/PATH/mbsa.git@TAG, or a path such as ./tools/mbsa.
variables:
  MODEL: models/delivery.uml
  GIT_DEPTH: "0"

workflow:
  rules:
    - if: $CI_PIPELINE_SOURCE == "merge_request_event"
    - if: $CI_COMMIT_BRANCH == $CI_DEFAULT_BRANCH

default:
  image: python:3.12
  before_script:
    - pip install "$MBSA_SOURCE"

safety-check:
  script:
    - mbsa check "$MODEL" --verify --format junit --output check.xml
  artifacts:
    when: always
    reports:
      junit: check.xml

safety-diff:
  rules:
    - if: $CI_PIPELINE_SOURCE == "merge_request_event"
  script:
    - mbsa diff "$CI_MERGE_REQUEST_DIFF_BASE_SHA:$MODEL" "$MODEL" --format junit --output diff.xml
  artifacts:
    when: always
    reports:
      junit: diff.xml
