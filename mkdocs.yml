# `make site` builds the manual. The menu comes from the tables in docs/index.md.
site_name: RelSim Logic
site_dir: build/site
use_directory_urls: false  # so that the pages open from a folder, without a server
strict: true
hooks: [scripts/site_hooks.py]

theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from another host
  navigation_depth: 3

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - toc:
      permalink: true
      slugify: !!python/name:markdown.extensions.toc.slugify_unicode
  - pymdownx.highlight:
      use_pygments: false
  - pymdownx.superfences:
      preserve_tabs: true  # the examples hold TSV files
