# The manual as a site: `make docs`. It loads nothing from the network, and it can be opened from the disk.
site_name: geowind
site_description: Map the wind-speed distribution where nobody measured it
use_directory_urls: false

theme:
  name: material
  font: false  # Material's fonts come from Google
  icon:
    logo: material/weather-windy
  palette:
    primary: blue grey
    accent: deep orange
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]

extra_css: [style.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - admonition
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

# Material's `offline` plugin is left out, because it loads a script from the network.
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            extensions: [scripts/stub_exports.py]
            filters: public
            inherited_members: true
            members_order: alphabetical
            separate_signature: true
            show_bases: false
            show_root_toc_entry: false
            show_source: false
            show_symbol_type_heading: true

nav:
  - Home: index.md
  - Start:
      - Tutorial: tutorial.md
      - How to: how-to.md
      - Limits: limits.md
      - Glossary: glossary.md
  - Use a map:
      - The viewer: viewer.md
      - Statistics by area: areas.md
      - Layers and files: layers.md
      - Hub height and turbines: turbines.md
      - Months and hours: cycles.md
      - Direction and storms: direction.md
  - Make a map:
      - Map a country: country.md
      - The study file: study.md
      - Data: data.md
      - Mixing station networks: networks.md
      - Covariates: covariates.md
      - Models: models.md
      - Mountains: mountains.md
      - The sea and the Great Lakes: sea.md
      - Keeping results safe and current: results.md
      - The cache: cache.md
  - Work on a site:
      - Hourly series: series.md
      - Trends: trends.md
      - Site maps from masts: masts.md
  - Judge it:
      - Methods: methods.md
      - Accuracy: accuracy.md
      - Speed: speed.md
  - Reference:
      - Commands and Python: api.md
      - geowind: reference/geowind.md
      - geowind.covariates: reference/covariates.md
      - geowind.distributions: reference/distributions.md
      - geowind.report: reference/report.md
      - geowind.series: reference/series.md
      - geowind.trends: reference/trends.md
      - Architecture: architecture.md
