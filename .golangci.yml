version: "2"
run:
  timeout: 30m
linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - durationcheck
    - errname
    - errorlint
    - gocritic
    - intrange
    - misspell
    - nilerr
    - nolintlint
    - revive
    - rowserrcheck
    - unconvert
    - usestdlibvars
    - wastedassign
  settings:
    # Each folder may import, of ours, only what is listed. Tests may also use the test helpers.
    depguard:
      rules:
        api:
          list-mode: lax
          files: ["${base-path}/api/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
          allow:
            - github.com/postrider-dev/postrider/internal/service
            - github.com/postrider-dev/postrider/internal/profile
            - github.com/postrider-dev/postrider/internal/routing
            - github.com/postrider-dev/postrider/models
            - github.com/postrider-dev/postrider/internal/textenc
        worker:
          list-mode: lax
          files: ["${base-path}/worker/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
          allow:
            - github.com/postrider-dev/postrider/workflows
            - github.com/postrider-dev/postrider/activities
            - github.com/postrider-dev/postrider/internal/store
            - github.com/postrider-dev/postrider/models
        workflows:
          list-mode: lax
          files: ["${base-path}/workflows/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
          allow:
            - github.com/postrider-dev/postrider/activities
            - github.com/postrider-dev/postrider/models
        activities:
          list-mode: lax
          files: ["${base-path}/activities/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
          allow:
            - github.com/postrider-dev/postrider/internal/store
            - github.com/postrider-dev/postrider/internal/profile
            - github.com/postrider-dev/postrider/internal/egress
            - github.com/postrider-dev/postrider/internal/routing
            - github.com/postrider-dev/postrider/internal/fanout
            - github.com/postrider-dev/postrider/models
        models:
          list-mode: lax
          files: ["${base-path}/models/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
        client:
          list-mode: lax
          files: ["${base-path}/client/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
            - pkg: go.temporal.io
            - pkg: gorm.io
            - pkg: github.com/gin-gonic
        service:
          list-mode: lax
          files: ["${base-path}/internal/service/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
          allow:
            - github.com/postrider-dev/postrider/internal/store
            - github.com/postrider-dev/postrider/internal/profile
            - github.com/postrider-dev/postrider/internal/egress
            - github.com/postrider-dev/postrider/internal/routing
            - github.com/postrider-dev/postrider/internal/fanout
            - github.com/postrider-dev/postrider/internal/schema
            - github.com/postrider-dev/postrider/internal/jwtauth
            - github.com/postrider-dev/postrider/models
        fanout:
          list-mode: lax
          files: ["${base-path}/internal/fanout/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
          allow:
            - github.com/postrider-dev/postrider/internal/profile
            - github.com/postrider-dev/postrider/internal/routing
            - github.com/postrider-dev/postrider/models
        routing:
          list-mode: lax
          files: ["${base-path}/internal/routing/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
          allow:
            - github.com/postrider-dev/postrider/models
        store:
          list-mode: lax
          files: ["${base-path}/internal/store/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
          allow:
            - github.com/postrider-dev/postrider/internal/sqlitedb
            - github.com/postrider-dev/postrider/models
        profile:
          list-mode: lax
          files: ["${base-path}/internal/profile/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
          allow:
            - github.com/postrider-dev/postrider/internal/textenc
            - github.com/postrider-dev/postrider/models
        egress:
          list-mode: lax
          files: ["${base-path}/internal/egress/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
        oracle:
          list-mode: lax
          files: ["${base-path}/internal/oracle/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
        portal:
          list-mode: lax
          files: ["${base-path}/internal/portal/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
          allow:
            - github.com/postrider-dev/postrider/internal/service
            - github.com/postrider-dev/postrider/internal/profile
            - github.com/postrider-dev/postrider/internal/schema
            - github.com/postrider-dev/postrider/models
        cli:
          list-mode: lax
          files: ["${base-path}/internal/cli/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
          allow:
            - github.com/postrider-dev/postrider/client
            - github.com/postrider-dev/postrider/internal/datadir
            - github.com/postrider-dev/postrider/internal/textenc
        embedded:
          list-mode: lax
          files: ["${base-path}/internal/embedded/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
          allow:
            - github.com/postrider-dev/postrider/internal/sqlitedb
        temporal-server:
          list-mode: lax
          files: ["$all", "!${base-path}/cmd/postrider/*.go", "!${base-path}/internal/embedded/*.go"]
          deny:
            - pkg: github.com/postrider-dev/postrider/internal/embedded
              desc: it takes minutes to compile
            - pkg: go.temporal.io/server
              desc: it takes minutes to compile
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    presets:
      # Closing a reader and printing to a terminal have no failure worth handling.
      - std-error-handling
formatters:
  enable:
    - gofmt
