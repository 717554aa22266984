# Save as .github/workflows/safety.yml. Set MODEL, and the repository variable MBSA_SOURCE to where
# pip finds mbsa: git+https://HOST/PATH/mbsa.git@TAG, or a path such as ./tools/mbsa.
name: safety
on: [push, pull_request]

env:
  MODEL: models/delivery.uml
  MBSA_SOURCE: ${{ vars.MBSA_SOURCE }}

jobs:
  gate:
    runs-on: ubuntu-latest
    permissions:
      actions: read
      contents: read
      pull-requests: write
      security-events: write
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: pip install "$MBSA_SOURCE"

      - name: Check the requirements and the stored verdicts
        run: mbsa check "$MODEL" --verify --format sarif --output mbsa.sarif

      - name: Compare with the target branch
        if: ${{ !cancelled() && github.event_name == 'pull_request' }}
        env:
          BASE: ${{ github.event.pull_request.base.sha }}
        run: mbsa diff "$BASE:$MODEL" "$MODEL" --format markdown --output mbsa.md

      - name: Show the comparison
        if: ${{ !cancelled() && hashFiles('mbsa.md') != '' }}
        run: cat mbsa.md >> "$GITHUB_STEP_SUMMARY"

      # The token of a pull request from a fork cannot write.
      - name: Comment on the pull request
        if: ${{ !cancelled() && hashFiles('mbsa.md') != '' && !github.event.pull_request.head.repo.fork }}
        env:
          GH_TOKEN: ${{ github.token }}
          NUMBER: ${{ github.event.pull_request.number }}
        run: gh pr comment "$NUMBER" --body-file mbsa.md

      # Needs code scanning to be enabled for the repository.
      - uses: github/codeql-action/upload-sarif@v3
        if: ${{ !cancelled() && hashFiles('mbsa.sarif') != '' }}
        with:
          sarif_file: mbsa.sarif
