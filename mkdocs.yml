site_name: mcombo
strict: true
use_directory_urls: false  # so that the pages also open from a folder, though search needs a server
validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn
hooks: [tools/site_pages.py]
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections]
markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}
not_in_nav: examples/
nav:
  - Home: index.md
  - Starting: [tutorial.md, missed-hooks.md, lint.md, comparison.md]
  - Guides: [migrating.md, whole-classes.md, recipes.md, inspecting.md, audit.md, defining.md]
  - Integrations: [django.md, pluggy.md, typing.md]
  - Reference:
      - arguments.md
      - combinations.md
      - reference.md
      - api.md
      - performance.md
      - clos.md
      - architecture.md
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., integrations]
          options:
            extensions: [tools/site_api.py]
            merge_init_into_class: true
            show_root_heading: true
            show_source: false
            show_if_no_docstring: true
            separate_signature: true
            show_signature_annotations: true
            members_order: alphabetical
            filters: public
