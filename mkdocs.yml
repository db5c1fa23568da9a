site_name: mobnet
theme: readthedocs
validation:
  omitted_files: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_source: false
            show_root_heading: true
            show_root_full_path: false
            show_bases: false
            merge_init_into_class: true
            separate_signature: true
            heading_level: 3
            line_length: 88
            filters: ["!^_"]
            extensions: [scripts/api_signatures.py]
            docstring_options: {warn_missing_types: false}
nav:
  - index.md
  - Tutorial: [tutorial.md, concepts.md, gallery.md]
  - Guides:
      - networks.md
      - datasets.md
      - files.md
      - flows.md
      - fitting.md
      - simulation.md
      - mobility.md
      - ages.md
      - studies.md
      - calibration.md
      - plots.md
      - gephi.md
      - migrating.md
  - Methods:
      - thresholds.md
      - structure.md
      - avoidance.md
      - arrival.md
      - equations.md
      - continuum.md
      - papers.md
      - pandemics.md
      - measles.md
      - performance.md
  - Reference: [command-line.md, bibliography.md, architecture.md, contributing.md]
  - API reference: [api/index.md, api/networks.md, api/flows.md, api/diseases.md, api/mobility.md, api/invasion.md, api/simulation.md, api/files.md, api/plots.md]
