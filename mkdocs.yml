site_name: mmdn
strict: true
theme:
  name: material
  font: false # Nothing is fetched from another host.
  features: [navigation.sections, navigation.footer, content.code.copy]
extra_css: [manual.css]
markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true}
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - Start:
      - index.md
      - install.md
      - Tutorial: tutorial.md
      - reading.md
      - coming-from.md
  - Tasks: [problems.md, one-objective.md, plans.md, linear.md, large.md, tolerances.md, tables.md, page.md, report.md, costly.md, campaigns.md, studies.md, operations.md]
  - Ways in: [library.md, cli.md, api.md]
  - Reference:
      - reference/library.md
      - reference/command.md
      - reference/routes.md
      - reference/job.md
      - reference/result.md
      - reference/settings.md
      - sandbox.md
  - Internals: [method.md, search.md, published.md, results.md, performance.md, architecture.md]
