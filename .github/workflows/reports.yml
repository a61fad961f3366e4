name: Quarterly reports

on:
  schedule:
    # Monthly, so that late records and a failed run are caught up.
    - cron: "17 4 2 * *"
  workflow_dispatch:

permissions: {}

concurrency:
  group: reports

jobs:
  commit:
    if: vars.SERVICE_URL != ''
    runs-on: ubuntu-latest
    timeout-minutes: 10
    permissions:
      contents: write
    steps:
      - uses: actions/checkout@v6
        with:
          persist-credentials: false
      - run: make npm-packages
      - run: node_modules/.bin/node scripts/reports.ts
        env:
          URL: ${{ vars.SERVICE_URL }}
      - name: Commit what changed
        env:
          GH_TOKEN: ${{ github.token }}
        run: |
          [ -n "$(git status --porcelain -- reports)" ] || exit 0
          git config user.name "github-actions[bot]"
          git config user.email "41898282+github-actions[bot]@users.noreply.github.com"
          git add reports
          git commit -m "Update the quarterly reports"
          gh auth setup-git
          git push
