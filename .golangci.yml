version: "2"
linters:
  default: standard
  enable: [bodyclose, depguard, errorlint, gocritic, gosec, misspell, nolintlint, revive, rowserrcheck, unconvert, unparam]
  settings:
    depguard:
      rules:
        otter:
          files: ["$all", "!**/pkg/internal/lru/*"]
          deny: [{pkg: github.com/maypok86/otter, desc: "use lru, so that it is compiled once"}]
        go-redis:
          files: ["**/pkg/**", "!**/pkg/internal/kv/*"]
          deny: [{pkg: github.com/redis/go-redis, desc: "use kv, so that it is compiled once"}]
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
