# "mkdocs build" makes site/, which needs no server and no internet: open site/index.html.
site_name: cmrwidgets
site_description: Capture-recapture in Jupyter
strict: true

nav:
  - Start:
      - Overview: index.md
      - Installing: installing.md
      - command-line.md
      - upgrading.md
  - Analyse my data:
      - workbench.md
      - files.md
      - closed-models.md
      - formulas.md
      - open-populations.md
      - spatial.md
      - other-designs.md
      - formulas.md
      - fitting.md
      - priors.md
      - charts.md
      - estimators.md
      - studies.md
  - Teach:
      - instructors.md
      - widgets.md
      - Lessons: []  # filled by lessons.py, as is the next
      - Notebooks: []
  - Reference:
      - Interface: []  # filled by reference.py
      - datasets.md
      - Credits for the data: credits.md
      - glossary.md
  - How it works:
      - validation.md
      - performance.md
      - architecture.md

theme:
  name: material
  font: false
  icon:
    logo: material/paw
  favicon: assets/icon.svg
  features: [navigation.tabs, navigation.footer, content.code.copy, toc.follow]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
      primary: custom
      toggle: {icon: material/weather-night, name: Use the dark theme}
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
      primary: custom
      toggle: {icon: material/weather-sunny, name: Use the light theme}
extra_css: [assets/manual.css]
extra:
  generator: false
  polyfills: [assets/iframe-worker.js]  # in place of one that the theme would fetch

hooks:
  - scripts/manual/readmes.py
  - scripts/manual/lessons.py
  - scripts/manual/reference.py
  - scripts/manual/maths.py

plugins:
  - search:
      separator: '[\s\-,:!=\[\]()"`/]+|\.(?!\d)'
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [scripts/manual/docstrings.py]
            docstring_style: null
            filters: ["!^_"]
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_labels: false
            show_overloads: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
            line_length: 2000  # the style sheet wraps signatures

markdown_extensions:
  - def_list
  - tables
  - sane_lists
  - toc: {permalink: true}
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.arithmatex: {generic: true}

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
