repos:
  - repo: local
    hooks:
      - id: lint
        name: ruff, mypy and the import contracts
        entry: python3 run.py lint
        language: system
        types: [python]
        pass_filenames: false
