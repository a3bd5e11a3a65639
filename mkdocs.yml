site_name: macromodel
site_dir: build/site
strict: true
# So that the site can be opened from a folder, without a server.
use_directory_urls: false

theme:
  name: readthedocs
  highlightjs: false

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            filters: ["!^_", "^__call__$"]
            show_if_no_docstring: true
            show_source: false
            show_root_toc_entry: false
            separate_signature: true
            show_bases: false

nav:
  - Home: index.md
  - Start:
      - install.md
      - tutorial.md
  - Tasks:
      - coil.md
      - power-network.md
      - channels.md
      - sampling.md
      - design-loop.md
      - delivery.md
      - troubleshooting.md
  - Steps:
      - inputs.md
      - accuracy.md
      - fitting.md
      - enforcement.md
      - proof.md
      - export.md
      - verification.md
      - report.md
      - library.md
  - Reference:
      - commands.md
      - limits.md
      - api.md
      - model-file.md
      - glossary.md
      - benchmarks.md
      - design.md
