# `make docs` builds the manual as a site. A page that `nav` does not list appears under "More".
site_name: pyrlt
site_description: Official life tables and population projections
site_dir: build/site
use_directory_urls: false # so that the pages also open straight from disk
strict: true
validation:
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
hooks: [scripts/site_hooks.py]

theme:
  name: material
  font: false # the theme's own fonts would come from the network
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
extra:
  generator: false

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      # The same anchors as on GitHub, so that one link serves both.
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }

nav:
  - Home: index.md
  - Guides:
      - install.md
      - tutorial.md
      - life-tables.md
      - import.md
      - checking.md
      - small-areas.md
      - from-rates.md
      - publishing.md
      - projections.md
      - assumptions.md
      - planning.md
      - backtests.md
      - annuities.md
      - migrating.md
      - steps.md
      - own-methods.md
      - scaling.md
      - changelog.md
  - Reference:
      - input.md
      - checking-rules.md
      - settings.md
      - output.md
      - validation.md
      - api.md
  - Methods:
      - methods.md
      - central-rates.md
      - census-method.md
      - small-area-methods.md
      - graduations.md
      - projection-methods.md
      - forecast-methods.md
      - mortality-models.md
      - bibliography.md
  - Evidence:
      - accuracy.md
      - speed.md
  - Development:
      - contributing.md
      - architecture.md
