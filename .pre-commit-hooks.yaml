# It runs in the project's own environment, where it finds the packages that hold the bases.
- id: mcombo-lint
  name: mcombo lint
  description: Find broken super() chains. It only reads the code.
  entry: mcombo lint
  language: system
  types: [python]
  require_serial: true
# It installs itself, and finds the bases in the project's `.venv`. Its last line says how much it saw.
- id: mcombo-lint-project
  name: mcombo lint
  description: Find broken super() chains in the whole project. It only reads the code.
  entry: mcombo lint
  language: python
  types: [python]
  pass_filenames: false
  always_run: true
  verbose: true
# Both import the project, so they run in its own environment, where mcombo must be installed.
- id: mcombo-audit
  name: mcombo audit
  description: Find methods that a wrong order of bases cuts off, and calls that skip hooks.
  entry: mcombo audit
  language: system
  types: [python]
  exclude: (^|/)(setup|manage|__main__)\.py$
  require_serial: true
- id: mcombo-check
  name: mcombo check
  description: Find hooks that would never run. Give it the project's packages in `args`.
  entry: mcombo check
  language: system
  types: [python]
  pass_filenames: false
