site_name: beliefloop
site_description: Brian2 circuit models of deciding and learning under uncertainty, beside real recordings
strict: true
use_directory_urls: false  # so that site/index.html works without a server
exclude_docs: |
  /hooks.py
  __pycache__/
hooks: [docs/hooks.py]
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy]
extra_css: [style.css]
markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            filters: public
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_if_no_docstring: true
            show_root_toc_entry: false
            show_source: false

nav:
  - Tutorial: tutorial.md
  - Using it:
      - Running protocols: running.md
      - In a notebook: notebooks.md
      - Your data: your-data.md
      - One electrode: electrode.md
      - Fitting: fitting.md
      - Your animal's own trials: replay.md
      - Regressing recordings: regression.md
      - Sweeps: sweeps.md
      - Your own protocol: own-protocols.md
      - Using the parts: extending.md
      - Speed up your own Brian2 model: own-models.md
  - The models:
      - The whole loop: random-dots.md
      - LIP learns its world: learned-models.md
      - Confidence: opt-out.md
      - Priors and urgency: priors.md
      - A bandit with reversals: bandit.md
      - Integrate-and-fire neurons: lif.md
      - Rao 2010: rao-2010.md
      - Any POMDP: pomdp.md
      - Huang & Rao 2013: huang-rao-2013.md
      - Hennig et al. 2023: hennig-2023.md
      - Shivkumar et al. 2017: shivkumar-2017.md
  - Results:
      - What reproduces: results/README.md
      - Gallery: results/gallery.md
      - Speed: speed.md
  - Reference:
      - The run folder: run-folder.md
      - NWB: nwb.md
      - Architecture: architecture.md
      - API: api.md
