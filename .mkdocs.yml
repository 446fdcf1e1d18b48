site_name: primal-dual
site_description: Exact, certified calibration weights, and treatment effects with a binary instrument
docs_dir: docs
site_dir: build/site

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

validation:
  omitted_files: warn
  anchors: warn

nav:
  - Start: index.md
  - Calibration:
      - calibration.md
      - margins.md
      - exactness.md
      - choosing.md
  - Treatment effects:
      - example-401k.md
      - example-card.md
      - assumptions.md
      - method.md
      - inference.md
      - departures.md
  - Your data:
      - data.md
      - files.md
      - limits.md
  - Experiments:
      - comparison.md
      - simulation.md
  - Evidence:
      - validation.md
      - estimator-studies.md
      - replication.md
      - benchmarks.md
  - Reference:
      - api.md
      - cli.md
      - architecture.md
