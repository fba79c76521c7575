version: "2"
linters:
  default: standard
  enable: [bodyclose, errorlint, gocritic, gosec, misspell, nolintlint, revive, rowserrcheck, unconvert, unparam]
  settings:
    gosec:
      excludes:
        - G304 # Postern reads the files that its user names.
        - G703 # The same, found another way.
  exclusions:
    presets: [std-error-handling]
    rules:
      # Tests start programs, write files that those must read, and draw seeded numbers.
      - {path: "_test\\.go$|^integrations/testbed/", linters: [gosec]}
formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/postern/postern]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
