# A push to main rewrites the branch "notebooks", which Colab and Binder open. It also publishes
# the site with the lecturer's kit, once "GitHub Actions" is the source under Settings > Pages.
#
# To get the Colab and Binder buttons elsewhere, build the site with RISLAB_REPOSITORY (a git URL),
# and if you like RISLAB_COMMIT and RISLAB_SITE. Then push the branch with .ci/push-notebooks.
#
# The scripts in .ci are tested against local repositories. This file itself is untested.
name: Test and publish

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

# A push to a pull request cancels that request's earlier run. Every other run has a group of its
# own: in a shared group, an old run that is started again would cancel the one that waits.
concurrency:
  group: ${{ github.workflow }}-${{ github.event_name == 'pull_request' && github.run_attempt == '1' && github.ref || github.run_id }}
  cancel-in-progress: true

jobs:
  address:
    runs-on: ubuntu-latest
    permissions:
      pages: read
    outputs:
      site: ${{ steps.pages.outputs.base_url }}
    steps:
      # This fails while Pages is off, and the address stays empty.
      - id: pages
        uses: actions/configure-pages@v6
        continue-on-error: true

  test:
    needs: address
    runs-on: ubuntu-latest
    strategy:
      fail-fast: false
      matrix:
        # The oldest and the newest that pyproject.toml lists.
        python: ["3.10", "3.14"]
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      # Ubuntu 24.04 denies bubblewrap its user namespaces. This machine is thrown away.
      - run: sudo sysctl -w kernel.apparmor_restrict_unprivileged_userns=0
      - run: bash .ci/run
        env:
          CHROMIUM: google-chrome
          RISLAB_REPOSITORY: ${{ github.server_url }}/${{ github.repository }}
          RISLAB_COMMIT: ${{ github.sha }}
          RISLAB_SITE: ${{ needs.address.outputs.site }}
      - if: matrix.python == '3.14'
        uses: actions/upload-pages-artifact@v5
        with:
          path: _build/html
          # A job can be run again for 30 days. By default, its site would be gone after one.
          retention-days: 30
      - if: matrix.python == '3.14'
        uses: actions/upload-artifact@v7
        with:
          name: notebooks
          path: _build/html/notebooks

  # The two jobs that publish each serve one run at a time, and up to 100 runs can wait. Without
  # "queue: max", a job that arrives cancels the one that waits. Runs arrive in any order, so each
  # job asks .ci/is-newest, and publishes only the tip of main.
  notebooks:
    if: github.ref == 'refs/heads/main'
    needs: test
    runs-on: ubuntu-latest
    concurrency:
      group: notebooks
      queue: max
    permissions:
      contents: write
    steps:
      - uses: actions/checkout@v7
      - uses: actions/download-artifact@v8
        with:
          name: notebooks
          path: notebooks
      - id: commit
        run: bash .ci/is-newest >> "$GITHUB_OUTPUT"
      - if: steps.commit.outputs.newest == 'true'
        run: bash .ci/push-notebooks notebooks "https://x-access-token:$TOKEN@github.com/$GITHUB_REPOSITORY"
        env:
          TOKEN: ${{ github.token }}

  publish:
    if: github.ref == 'refs/heads/main' && needs.address.outputs.site != ''
    needs: [address, test]
    runs-on: ubuntu-latest
    concurrency:
      group: pages
      queue: max
    permissions:
      contents: read
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deployment.outputs.page_url }}
    steps:
      - uses: actions/checkout@v7
      - id: commit
        run: bash .ci/is-newest >> "$GITHUB_OUTPUT"
      - id: deployment
        if: steps.commit.outputs.newest == 'true'
        uses: actions/deploy-pages@v5
