name: Preview

# Not pull_request_target: a fork's code must never run with the secrets.
on:
  pull_request:
    types: [opened, reopened, synchronize, closed]

permissions: {}

# Queued rather than cancelled, so that clean-up follows a deploy that is under way.
concurrency:
  group: stage-pr-${{ github.event.number }}

env:
  STAGE: pr-${{ github.event.number }}

jobs:
  # A job's `if` cannot read secrets, so this job does.
  credentials:
    runs-on: ubuntu-latest
    timeout-minutes: 5
    env:
      PRESENT: ${{ secrets.CLOUDFLARE_API_TOKEN != '' && secrets.CLOUDFLARE_ACCOUNT_ID != '' }}
    outputs:
      present: ${{ env.PRESENT }}
    steps:
      - if: env.PRESENT != 'true'
        run: echo "::notice::Skipped, as CLOUDFLARE_API_TOKEN or CLOUDFLARE_ACCOUNT_ID is not available. See docs/deploy.md."

  deploy:
    needs: credentials
    if: needs.credentials.outputs.present == 'true' && github.event.action != 'closed'
    runs-on: ubuntu-latest
    timeout-minutes: 30
    permissions:
      contents: read
    outputs:
      url: ${{ steps.deploy.outputs.url }}
    steps:
      - uses: actions/checkout@v6
        with:
          persist-credentials: false
      - uses: ./.github/actions/cache
      # Apart, so that dependencies' install and build scripts run without the secrets.
      - run: make build
      - id: deploy
        run: make deploy
        env:
          CLOUDFLARE_API_TOKEN: ${{ secrets.CLOUDFLARE_API_TOKEN }}
          CLOUDFLARE_ACCOUNT_ID: ${{ secrets.CLOUDFLARE_ACCOUNT_ID }}
      - run: make smoke
        env:
          URL: ${{ steps.deploy.outputs.url }}

  destroy:
    needs: credentials
    if: needs.credentials.outputs.present == 'true' && github.event.action == 'closed'
    runs-on: ubuntu-latest
    timeout-minutes: 30
    permissions:
      contents: read
    steps:
      # The default branch, since an abandoned pull request may not work.
      - uses: actions/checkout@v6
        with:
          ref: ${{ github.event.repository.default_branch }}
          persist-credentials: false
      # Apart, so that dependencies' install scripts run without the secrets.
      - run: make npm-packages
      - run: make destroy
        env:
          CLOUDFLARE_API_TOKEN: ${{ secrets.CLOUDFLARE_API_TOKEN }}
          CLOUDFLARE_ACCOUNT_ID: ${{ secrets.CLOUDFLARE_ACCOUNT_ID }}

  # Its own job, so that the token that can write never meets the pull request's code.
  comment:
    needs: [deploy, destroy]
    if: ${{ !cancelled() && (needs.deploy.result == 'success' || needs.destroy.result == 'success') }}
    runs-on: ubuntu-latest
    timeout-minutes: 5
    permissions:
      pull-requests: write
    steps:
      - env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
          NUMBER: ${{ github.event.number }}
          COMMIT: ${{ github.event.pull_request.head.sha }}
          URL: ${{ needs.deploy.outputs.url }}
        run: |
          if [ -n "$URL" ]; then body="Preview of $COMMIT: $URL"; else body="The preview $STAGE was removed."; fi
          gh pr comment "$NUMBER" --edit-last --create-if-none --body "$body"
