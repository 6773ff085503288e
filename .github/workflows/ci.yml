name: CI
on: [push, pull_request]
permissions:
  contents: read
jobs:
  check:
    runs-on: ubuntu-latest
    strategy:
      matrix:
        python: ["3.11", "3.13"]
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - run: bash .ci/run
        env:
          EPI_KEEP_REPORTS: ${{ runner.temp }}/reports # the build that the slow tests check
      - uses: actions/upload-artifact@v7
        with:
          name: reports-python-${{ matrix.python }}
          path: ${{ runner.temp }}/reports/
      - if: matrix.python == '3.11'
        uses: actions/upload-pages-artifact@v5
        with:
          path: ${{ runner.temp }}/reports/

  # A fork that has not turned Pages on skips the publishing, and does not fail.
  find-pages:
    if: github.event_name == 'push' && github.ref == 'refs/heads/main'
    needs: check
    runs-on: ubuntu-latest
    permissions:
      pages: read
    outputs:
      source: ${{ steps.ask.outputs.source }}
    steps:
      - id: ask
        env:
          GH_TOKEN: ${{ github.token }}
        run: |
          source=$(gh api "repos/$GITHUB_REPOSITORY/pages" --jq .build_type) || source=off
          echo "source=$source" >> "$GITHUB_OUTPUT"
          if [ "$source" != workflow ]; then
            echo "::notice::To publish the reports, set Settings > Pages > Source to GitHub Actions."
          fi

  publish:
    if: needs.find-pages.outputs.source == 'workflow'
    needs: find-pages
    runs-on: ubuntu-latest
    permissions:
      pages: write
      id-token: write
    concurrency: pages
    environment:
      name: github-pages
      url: ${{ steps.deploy.outputs.page_url }}
    steps:
      - id: deploy
        uses: actions/deploy-pages@v5
