site_name: aodix
site_description: Gets songs out of Aodix v4 projects, with no plugin installed
use_directory_urls: false # so that it also works from a folder
strict: true
validation:
  omitted_files: warn
  anchors: warn
theme:
  name: material
  font: false
  features: [navigation.sections]
markdown_extensions: [pymdownx.superfences]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            show_source: false
            show_root_heading: true
            show_if_no_docstring: true
            inherited_members: true
            separate_signature: false
nav:
  - index.md
  - For musicians: [window.md, rescue.md, collections.md, backups.md, daws.md, audio.md, plugins.md, stand-ins.md, sampling.md, page.md, browser-app.md, glossary.md]
  - For tinkerers: [commands.md, rewiring.md, playback.md, json.md, python.md, reference.md]
  - Formats: [format.md, legacy-layout.md, cri-adx.md, ahx.md]
  - The project: [limits.md, benchmarks.md, architecture.md, releasing.md]
