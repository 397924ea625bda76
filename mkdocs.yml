site_name: cirq-supercheq
site_description: Quantum fingerprinting for Cirq
strict: true
hooks: [docs/site_pages.py]
exclude_docs: |
  *.py
  __pycache__/
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  # A web font would be loaded from another host.
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections, navigation.tabs, toc.follow]
extra:
  generator: false
extra_css: [site.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true}

plugins:
  - search:
      # Splitting at underscores and capitals lets "swap" find `StandardSwapTest`.
      separator: '[\s\-_.,:()]+|(?!\b)(?=[A-Z][a-z])'
  - mkdocstrings:
      handlers:
        python:
          paths: [., compiler, devices]
          options:
            extensions: [docs/site_docstrings.py]
            docstring_options: {returns_multiple_items: false}
            docstring_section_style: list
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            signature_crossrefs: true

# site_pages.py makes index.md from the README, and appends the notebooks and the API reference.
nav:
  - Manual:
      - Overview: index.md
      - command.md
      - glossary.md
      - Fingerprints:
          - protocols.md
          - links.md
          - incremental.md
          - fewer-qubits.md
          - error-correction.md
          - simulation.md
      - Machines:
          - noise.md
          - devices.md
          - compiler.md
          - atoms-and-spins.md
          - hardware.md
      - The project:
          - reproduction.md
          - specification.md
          - performance.md
          - architecture.md
