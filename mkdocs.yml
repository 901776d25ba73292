site_name: bci-online
strict: true
use_directory_urls: false
theme:
  name: mkdocs
  highlightjs: false  # it would be fetched from another site
validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_options:
              warn_unknown_params: false  # keywords that come through **options are documented too
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            force_inspection: true  # the estimators build their docstrings on import
nav:
  - Start: index.md
  - Using it:
      - participant.md
      - console.md
      - study.md
      - amplifiers.md
      - recording.md
      - training.md
      - control.md
      - choices.md
      - learning.md
      - devices.md
      - simulator.md
  - Research:
      - formats.md
      - methods.md
      - auto.md
      - papers.md
      - evaluation.md
      - accuracy.md
      - data.md
  - Running it:
      - decoding.md
      - operations.md
      - deployment.md
      - performance.md
  - Reference:
      - reference.md
      - messages.md
      - model-file.md
      - architecture.md
