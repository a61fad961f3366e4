name: Deploy

on:
  push:
    branches: [main]
  workflow_dispatch:

permissions: {}

concurrency:
  group: stage-prod

jobs:
  test:
    uses: ./.github/workflows/test.yml
    permissions:
      contents: read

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
    needs: [test, credentials]
    if: needs.credentials.outputs.present == 'true' && github.ref == 'refs/heads/main'
    runs-on: ubuntu-latest
    timeout-minutes: 30
    permissions:
      contents: read
    steps:
      - uses: actions/checkout@v6
        with:
          persist-credentials: false
      - uses: ./.github/actions/cache
      # Apart, so that dependencies' install and build scripts run without the secrets.
      - run: make build
      - id: deploy
        run: make deploy STAGE=prod
        env:
          CLOUDFLARE_API_TOKEN: ${{ secrets.CLOUDFLARE_API_TOKEN }}
          CLOUDFLARE_ACCOUNT_ID: ${{ secrets.CLOUDFLARE_ACCOUNT_ID }}
          ADMIN_TOKEN: ${{ secrets.ADMIN_TOKEN }}
      - run: make smoke
        env:
          URL: ${{ steps.deploy.outputs.url }}
