site_name: gpugraph
site_dir: build/site
theme:
  name: readthedocs
  highlightjs: false
exclude_docs: "*.py"
nav:
  - index.md
  - tutorial.md
  - install.md
  - Using gpugraph:
      - jobs.md
      - recipes.md
      - command-line.md
      - python.md
      - formats.md
      - meaning.md
      - clusters.md
      - points.md
      - records.md
      - paths.md
      - measures.md
      - communities.md
      - gpu.md
      - first-run.md
      - large-graphs.md
      - separator.md
      - performance.md
      - reference.md
  - How it works:
      - algorithms.md
      - architecture.md
      - emulator.md
markdown_extensions:
  - pymdownx.superfences
validation:
  anchors: warn
  omitted_files: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            heading_level: 3
            inherited_members: true
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            signature_crossrefs: true
            filters: ["!^_"]
