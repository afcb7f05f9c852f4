# The manual as a site: make docs, and open site/index.html. It loads nothing from the internet.
site_name: Baranov
site_description: Bayesian fish stock assessment in PyMC
use_directory_urls: false
strict: true
hooks: [docs/site_hooks.py]
exclude_docs: |
  *.py
  __pycache__/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: readthedocs
  highlightjs: false
  navigation_depth: 3
extra_css: [site.css]

markdown_extensions:
  - toc: { permalink: true, toc_depth: 3 }
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.highlight
  - pymdownx.superfences
  - sane_lists

nav:
  - Home: index.md
  - Tutorial:
      - Installing: install.md
      - From files to advice: tutorial.md
      - The same from R: r.md
  - How to:
      - Come from another program:
          - What changes: coming-from.md
          - Stock Synthesis: how-to/from-ss3.md
          - SAM: how-to/from-sam.md
          - MULTIFAN-CL: how-to/from-mfcl.md
          - ASAP: how-to/from-asap.md
          - JABBA and ASPIC: how-to/from-jabba-or-aspic.md
      - Update for next year: how-to/next-year.md
      - Mend a fit that fails: how-to/failed-fit.md
      - Choose priors: priors.md
      - Judge a fit: checks.md
      - Run retrospectives and grids: refits.md
      - Give catch advice: catch-advice.md
      - Project the stock: advice.md
      - Test harvest rules: harvest.md
      - Use the report: report.md
      - Prepare catch rates: prepare.md
      - Write your own model: own-model.md
  - Models:
      - Integrated: integrated.md
      - Catch-at-age: catch-at-age.md
      - Length: length.md
      - Production: production.md
      - Size-age: size-age.md
      - Cohort: cohort.md
  - Reference:
      - Overview: commands.md
      - Commands: generated/commands.md
      - Python: generated/python.md
      - R: generated/r.md
      - Assessment files: assessment-files.md
      - Keys and tables: reference.md
      - Reading tables: tables.md
      - Fitting and the run folder: fitting.md
      - Other programs' files:
          - Importing and exporting: formats.md
          - Stock Synthesis: formats/ss3.md
          - Lowestoft and SAM: formats/lowestoft.md
          - MULTIFAN-CL: formats/mfcl.md
          - ASAP: formats/asap.md
          - JABBA: formats/jabba.md
          - ASPIC: formats/aspic.md
      - Validation: validation.md
      - The forecast test: forecast-test.md
      - Calibration: calibration.md
      - Performance: performance.md
      - Architecture: architecture.md
