site_name: jdisp
use_directory_urls: false  # So that pages open from disk too.
hooks: [doctools/site.py]
theme:
  name: material
  font: false  # Web fonts would need the network.
  features: [navigation.tabs, navigation.footer, content.code.copy, search.highlight]
extra_css: [site.css]
extra:
  generator: false
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}  # GitHub's anchors.
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [doctools/docstrings.py]
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            filters: ["!^_"]
            docstring_section_style: list
            docstring_options: {warnings: false, returns_multiple_items: false, returns_named_value: false}
nav:
  - Home: index.md
  - Guide:
      - guide/start.md
      - guide/inequality.md
      - guide/audit.md
      - guide/comparing.md
      - guide/thresholds.md
      - guide/worst_groups.md
      - guide/monitor.md
      - guide/judge.md
      - guide/jax.md
      - guide/reproducing.md
      - guide/peers.md
  - Reference:
      - reference/guarantee.md
      - The command:
          - reference/command.md
          - reference/flags.md
          - reference/files.md
      - The library:
          - reference/library.md
          - reference/api.md
          - reference/jax.md
      - Measures:
          - reference/catalogue.md
          - reference/measures.md
          - reference/rates.md
      - Tasks in detail:
          - reference/audit.md
          - reference/thresholds.md
          - reference/worst_groups.md
          - reference/monitor.md
          - reference/judge.md
      - BUILD.md
  - Methods:
      - methods/index.md
      - Proofs:
          - methods/proofs.md
          - methods/proofs_across_groups.md
          - methods/proofs_tangents.md
          - methods/proofs_bands.md
          - methods/kernel.md
          - methods/nn_opt.md
          - methods/proofs_weights.md
          - methods/proofs_for_gaps.md
          - methods/proofs_scores.md
          - methods/proofs_over_time.md
          - methods/proofs_judge.md
          - methods/sources.md
      - The paper:
          - methods/paper.md
          - methods/reproduction.md
      - Measurements:
          - methods/tightness.md
          - methods/performance.md
      - methods/architecture.md
