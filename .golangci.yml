version: "2"

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - errorlint
    - exhaustive
    - gocognit
    - gocritic
    - intrange
    - misspell
    - modernize
    - nilerr
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usestdlibvars
    - usetesting
    - wastedassign
  settings:
    depguard:
      rules:
        # The protocol has no sockets, files, clock of its own or log, so that
        # the simulator can run it.
        pure:
          files:
            - "**/internal/callctl/*.go"
            - "**/internal/callmsg/*.go"
            - "**/internal/floorctl/*.go"
            - "**/internal/floormsg/*.go"
            - "**/internal/impair/*.go"
            - "**/internal/onnet/*.go"
            - "**/internal/rtpmedia/*.go"
            - "**/internal/secure/*.go"
            - "**/internal/terminal/*.go"
            - "!$test"
          deny:
            - pkg: net$
            - pkg: os
            - pkg: sync
            - pkg: go.uber.org/zap
            - pkg: mcpttd/internal/config
    errcheck:
      exclude-functions:
        # Text for the user: if that cannot be written, nor can an error.
        - fmt.Fprint
        - fmt.Fprintf
        - fmt.Fprintln
    exhaustive:
      default-signifies-exhaustive: true
    gocognit:
      min-complexity: 25
  exclusions:
    rules:
      # A deferred Close is for something that was only read.
      - linters: [errcheck]
        source: "defer .*(Close|RemoveAll)\\("
      # The methods that name the events stand in one table, under one comment.
      - linters: [revive]
        path: internal/event/
        source: "\\) Name\\(\\) string"

formatters:
  enable:
    - gofumpt
  settings:
    gofumpt:
      module-path: mcpttd

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
