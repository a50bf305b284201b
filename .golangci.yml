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
        activities:
          list-mode: lax
          files: ["${base-path}/activities/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
          allow:
            - github.com/postrider-dev/postrider/internal/background
            - github.com/postrider-dev/postrider/internal/db
            - github.com/postrider-dev/postrider/internal/delivery
            - github.com/postrider-dev/postrider/internal/destination
            - github.com/postrider-dev/postrider/internal/egress
            - github.com/postrider-dev/postrider/internal/floodlog
            - github.com/postrider-dev/postrider/internal/notice
            - github.com/postrider-dev/postrider/internal/profile
            - github.com/postrider-dev/postrider/internal/queue
            - github.com/postrider-dev/postrider/internal/replay
            - github.com/postrider-dev/postrider/internal/store
            - github.com/postrider-dev/postrider/models
        api:
          list-mode: lax
          files: ["${base-path}/api/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
          allow:
            - github.com/postrider-dev/postrider/api/internal/native
            - github.com/postrider-dev/postrider/api/internal/outbound
            - github.com/postrider-dev/postrider/api/internal/rest
            - github.com/postrider-dev/postrider/api/internal/svix
            - github.com/postrider-dev/postrider/internal/profile
            - github.com/postrider-dev/postrider/internal/service
        api-native:
          list-mode: lax
          files: ["${base-path}/api/internal/native/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
          allow:
            - github.com/postrider-dev/postrider/api/internal/openapi
            - github.com/postrider-dev/postrider/api/internal/rest
            - github.com/postrider-dev/postrider/internal/inflight
            - github.com/postrider-dev/postrider/internal/profile
            - github.com/postrider-dev/postrider/internal/service
            - github.com/postrider-dev/postrider/models
        api-openapi:
          list-mode: lax
          files: ["${base-path}/api/internal/openapi/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
          allow:
            - github.com/postrider-dev/postrider/api/internal/rest
            - github.com/postrider-dev/postrider/internal/inflight
            - github.com/postrider-dev/postrider/internal/profile
            - github.com/postrider-dev/postrider/models
        api-outbound:
          list-mode: lax
          files: ["${base-path}/api/internal/outbound/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
          allow:
            - github.com/postrider-dev/postrider/api/internal/rest
            - github.com/postrider-dev/postrider/internal/profile
            - github.com/postrider-dev/postrider/internal/routing
            - github.com/postrider-dev/postrider/internal/service
            - github.com/postrider-dev/postrider/models
        api-rest:
          list-mode: lax
          files: ["${base-path}/api/internal/rest/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
          allow:
            - github.com/postrider-dev/postrider/internal/inflight
            - github.com/postrider-dev/postrider/internal/jsonshape
            - github.com/postrider-dev/postrider/internal/profile
            - github.com/postrider-dev/postrider/internal/routing
            - github.com/postrider-dev/postrider/internal/service
            - github.com/postrider-dev/postrider/internal/textenc
            - github.com/postrider-dev/postrider/models
        api-svix:
          list-mode: lax
          files: ["${base-path}/api/internal/svix/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
          allow:
            - github.com/postrider-dev/postrider/api/internal/rest
            - github.com/postrider-dev/postrider/internal/inflight
            - github.com/postrider-dev/postrider/internal/profile
            - github.com/postrider-dev/postrider/internal/service
            - github.com/postrider-dev/postrider/models
        client:
          list-mode: lax
          files: ["${base-path}/client/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
            - pkg: go.temporal.io
            - pkg: gorm.io
            - pkg: github.com/gin-gonic
        alert:
          list-mode: lax
          files: ["${base-path}/internal/alert/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
          allow:
            - github.com/postrider-dev/postrider/internal/background
            - github.com/postrider-dev/postrider/internal/collect
            - github.com/postrider-dev/postrider/internal/db
            - github.com/postrider-dev/postrider/internal/mailer
            - github.com/postrider-dev/postrider/internal/store
            - github.com/postrider-dev/postrider/internal/urlmask
            - github.com/postrider-dev/postrider/models
        background:
          list-mode: lax
          files: ["${base-path}/internal/background/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
        basepath:
          list-mode: lax
          files: ["${base-path}/internal/basepath/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
        broker:
          list-mode: lax
          files: ["${base-path}/internal/broker/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
          allow:
            - github.com/postrider-dev/postrider/internal/destination
            - github.com/postrider-dev/postrider/internal/egress
            - github.com/postrider-dev/postrider/internal/urlmask
            - github.com/postrider-dev/postrider/models
        broker-awsclient:
          list-mode: lax
          files: ["${base-path}/internal/broker/awsclient/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
          allow:
            - github.com/postrider-dev/postrider/internal/broker
            - github.com/postrider-dev/postrider/models
        broker-brokertest:
          list-mode: lax
          files: ["${base-path}/internal/broker/brokertest/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
          allow:
            - github.com/postrider-dev/postrider/internal/broker
            - github.com/postrider-dev/postrider/internal/delivery
            - github.com/postrider-dev/postrider/internal/destination
            - github.com/postrider-dev/postrider/internal/egress
            - github.com/postrider-dev/postrider/internal/oracle
            - github.com/postrider-dev/postrider/internal/profile
            - github.com/postrider-dev/postrider/internal/queue
            - github.com/postrider-dev/postrider/internal/service
            - github.com/postrider-dev/postrider/internal/testkit$
            - github.com/postrider-dev/postrider/internal/testkit/rig
            - github.com/postrider-dev/postrider/models
        broker-cloudtest:
          list-mode: lax
          files: ["${base-path}/internal/broker/cloudtest/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
          allow:
            - github.com/postrider-dev/postrider/internal/broker$
            - github.com/postrider-dev/postrider/internal/broker/brokertest
            - github.com/postrider-dev/postrider/internal/destination
            - github.com/postrider-dev/postrider/internal/egress
            - github.com/postrider-dev/postrider/internal/testkit
            - github.com/postrider-dev/postrider/models
        broker-eventbridge:
          list-mode: lax
          files: ["${base-path}/internal/broker/eventbridge/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
          allow:
            - github.com/postrider-dev/postrider/internal/broker$
            - github.com/postrider-dev/postrider/internal/broker/awsclient
            - github.com/postrider-dev/postrider/internal/destination
        broker-kafka:
          list-mode: lax
          files: ["${base-path}/internal/broker/kafka/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
          allow:
            - github.com/postrider-dev/postrider/internal/broker
            - github.com/postrider-dev/postrider/internal/destination
            - github.com/postrider-dev/postrider/internal/source
            - github.com/postrider-dev/postrider/models
        broker-nats:
          list-mode: lax
          files: ["${base-path}/internal/broker/nats/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
          allow:
            - github.com/postrider-dev/postrider/internal/background
            - github.com/postrider-dev/postrider/internal/broker
            - github.com/postrider-dev/postrider/internal/destination
            - github.com/postrider-dev/postrider/internal/egress
            - github.com/postrider-dev/postrider/internal/source
            - github.com/postrider-dev/postrider/models
        broker-pubsub:
          list-mode: lax
          files: ["${base-path}/internal/broker/pubsub/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
          allow:
            - github.com/postrider-dev/postrider/internal/broker
            - github.com/postrider-dev/postrider/internal/destination
            - github.com/postrider-dev/postrider/internal/egress
            - github.com/postrider-dev/postrider/internal/source
            - github.com/postrider-dev/postrider/models
        broker-rabbitmq:
          list-mode: lax
          files: ["${base-path}/internal/broker/rabbitmq/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
          allow:
            - github.com/postrider-dev/postrider/internal/broker
            - github.com/postrider-dev/postrider/internal/destination
            - github.com/postrider-dev/postrider/internal/source
            - github.com/postrider-dev/postrider/models
        broker-s3:
          list-mode: lax
          files: ["${base-path}/internal/broker/s3/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
          allow:
            - github.com/postrider-dev/postrider/internal/broker$
            - github.com/postrider-dev/postrider/internal/broker/awsclient
            - github.com/postrider-dev/postrider/internal/destination
        broker-sqs:
          list-mode: lax
          files: ["${base-path}/internal/broker/sqs/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
          allow:
            - github.com/postrider-dev/postrider/internal/broker$
            - github.com/postrider-dev/postrider/internal/broker/awsclient
            - github.com/postrider-dev/postrider/internal/destination
            - github.com/postrider-dev/postrider/internal/source
        budget:
          list-mode: lax
          files: ["${base-path}/internal/budget/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
        cli:
          list-mode: lax
          files: ["${base-path}/internal/cli/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
          allow:
            - github.com/postrider-dev/postrider/client
            - github.com/postrider-dev/postrider/internal/datadir
            - github.com/postrider-dev/postrider/internal/settings
            - github.com/postrider-dev/postrider/internal/sviximport
            - github.com/postrider-dev/postrider/internal/textenc
            - github.com/postrider-dev/postrider/internal/tlscert
            - github.com/postrider-dev/postrider/internal/urlmask
            - github.com/postrider-dev/postrider/models
        collect:
          list-mode: lax
          files: ["${base-path}/internal/collect/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
        datadir:
          list-mode: lax
          files: ["${base-path}/internal/datadir/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
        db:
          list-mode: lax
          files: ["${base-path}/internal/db/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
          allow:
            - github.com/postrider-dev/postrider/internal/background
            - github.com/postrider-dev/postrider/internal/collect
            - github.com/postrider-dev/postrider/internal/db/postgresdb
            - github.com/postrider-dev/postrider/internal/db/sqlitedb
            - github.com/postrider-dev/postrider/internal/diagnosis
        db-postgresdb:
          list-mode: lax
          files: ["${base-path}/internal/db/postgresdb/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
          allow:
            - github.com/postrider-dev/postrider/internal/background
        db-sqlitedb:
          list-mode: lax
          files: ["${base-path}/internal/db/sqlitedb/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
        delivery:
          list-mode: lax
          files: ["${base-path}/internal/delivery/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
            - pkg: go.temporal.io
          allow:
            - github.com/postrider-dev/postrider/internal/collect
            - github.com/postrider-dev/postrider/internal/db
            - github.com/postrider-dev/postrider/internal/destination$
            - github.com/postrider-dev/postrider/internal/destination/webhook
            - github.com/postrider-dev/postrider/internal/egress
            - github.com/postrider-dev/postrider/internal/fanout
            - github.com/postrider-dev/postrider/internal/floodlog
            - github.com/postrider-dev/postrider/internal/profile
            - github.com/postrider-dev/postrider/internal/queue
            - github.com/postrider-dev/postrider/internal/store
            - github.com/postrider-dev/postrider/models
        demo:
          list-mode: lax
          files: ["${base-path}/internal/demo/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
          allow:
            - github.com/postrider-dev/postrider/internal/schema
            - github.com/postrider-dev/postrider/internal/service
            - github.com/postrider-dev/postrider/models
        destination:
          list-mode: lax
          files: ["${base-path}/internal/destination/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
          allow:
            - github.com/postrider-dev/postrider/internal/egress
            - github.com/postrider-dev/postrider/models
        destination-webhook:
          list-mode: lax
          files: ["${base-path}/internal/destination/webhook/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
          allow:
            - github.com/postrider-dev/postrider/internal/destination
            - github.com/postrider-dev/postrider/internal/egress
            - github.com/postrider-dev/postrider/models
        diagnosis:
          list-mode: lax
          files: ["${base-path}/internal/diagnosis/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
        dispatch:
          list-mode: lax
          files: ["${base-path}/internal/dispatch/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
            - pkg: go.temporal.io
          allow:
            - github.com/postrider-dev/postrider/internal/background
            - github.com/postrider-dev/postrider/internal/queue
        doctor:
          list-mode: lax
          files: ["${base-path}/internal/doctor/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
          allow:
            - github.com/postrider-dev/postrider/internal/alert
            - github.com/postrider-dev/postrider/internal/db
            - github.com/postrider-dev/postrider/internal/diagnosis
            - github.com/postrider-dev/postrider/internal/keyring
            - github.com/postrider-dev/postrider/internal/leftover
            - github.com/postrider-dev/postrider/internal/mailer
            - github.com/postrider-dev/postrider/internal/profile
            - github.com/postrider-dev/postrider/internal/queue
            - github.com/postrider-dev/postrider/internal/relay
            - github.com/postrider-dev/postrider/internal/source
            - github.com/postrider-dev/postrider/internal/store
            - github.com/postrider-dev/postrider/models
        egress:
          list-mode: lax
          files: ["${base-path}/internal/egress/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
          allow:
            - github.com/postrider-dev/postrider/internal/urlmask
        embedded:
          list-mode: lax
          files: ["${base-path}/internal/embedded/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
          allow:
            - github.com/postrider-dev/postrider/internal/background
            - github.com/postrider-dev/postrider/internal/db/postgresdb
            - github.com/postrider-dev/postrider/internal/db/sqlitedb
        expr:
          list-mode: lax
          files: ["${base-path}/internal/expr/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
          allow:
            - github.com/postrider-dev/postrider/models
        fanout:
          list-mode: lax
          files: ["${base-path}/internal/fanout/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
          allow:
            - github.com/postrider-dev/postrider/internal/expr
            - github.com/postrider-dev/postrider/internal/profile
            - github.com/postrider-dev/postrider/internal/routing
            - github.com/postrider-dev/postrider/models
        floodlog:
          list-mode: lax
          files: ["${base-path}/internal/floodlog/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
        handoff:
          list-mode: lax
          files: ["${base-path}/internal/handoff/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
          allow:
            - github.com/postrider-dev/postrider/internal/background
            - github.com/postrider-dev/postrider/internal/db/postgresdb
        inflight:
          list-mode: lax
          files: ["${base-path}/internal/inflight/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
          allow:
            - github.com/postrider-dev/postrider/internal/budget
        ingest:
          list-mode: lax
          files: ["${base-path}/internal/ingest/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
            - pkg: go.temporal.io
          allow:
            - github.com/postrider-dev/postrider/internal/budget
            - github.com/postrider-dev/postrider/internal/collect
            - github.com/postrider-dev/postrider/internal/db
            - github.com/postrider-dev/postrider/internal/fanout
            - github.com/postrider-dev/postrider/internal/profile
            - github.com/postrider-dev/postrider/internal/queue
            - github.com/postrider-dev/postrider/internal/routing
            - github.com/postrider-dev/postrider/internal/schema
            - github.com/postrider-dev/postrider/internal/store
            - github.com/postrider-dev/postrider/internal/textcheck
            - github.com/postrider-dev/postrider/models
        jsonshape:
          list-mode: lax
          files: ["${base-path}/internal/jsonshape/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
        jwtauth:
          list-mode: lax
          files: ["${base-path}/internal/jwtauth/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
          allow:
            - github.com/postrider-dev/postrider/models
        keyring:
          list-mode: lax
          files: ["${base-path}/internal/keyring/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
        leftover:
          list-mode: lax
          files: ["${base-path}/internal/leftover/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
          allow:
            - github.com/postrider-dev/postrider/internal/diagnosis
            - github.com/postrider-dev/postrider/internal/profile
            - github.com/postrider-dev/postrider/internal/routing
            - github.com/postrider-dev/postrider/internal/store
            - github.com/postrider-dev/postrider/models
        mailer:
          list-mode: lax
          files: ["${base-path}/internal/mailer/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
        notice:
          list-mode: lax
          files: ["${base-path}/internal/notice/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
          allow:
            - github.com/postrider-dev/postrider/internal/db
            - github.com/postrider-dev/postrider/internal/fanout
            - github.com/postrider-dev/postrider/internal/ingest
            - github.com/postrider-dev/postrider/internal/profile
            - github.com/postrider-dev/postrider/internal/queue
            - github.com/postrider-dev/postrider/internal/store
            - github.com/postrider-dev/postrider/models
        oidcauth:
          list-mode: lax
          files: ["${base-path}/internal/oidcauth/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
          allow:
            - github.com/postrider-dev/postrider/internal/jwtauth
            - github.com/postrider-dev/postrider/internal/textcheck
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
            - github.com/postrider-dev/postrider/internal/basepath
            - github.com/postrider-dev/postrider/internal/collect
            - github.com/postrider-dev/postrider/internal/destination
            - github.com/postrider-dev/postrider/internal/inflight
            - github.com/postrider-dev/postrider/internal/oidcauth
            - github.com/postrider-dev/postrider/internal/profile
            - github.com/postrider-dev/postrider/internal/routing
            - github.com/postrider-dev/postrider/internal/schema
            - github.com/postrider-dev/postrider/internal/service
            - github.com/postrider-dev/postrider/internal/snippet
            - github.com/postrider-dev/postrider/internal/textcheck
            - github.com/postrider-dev/postrider/models
        profile:
          list-mode: lax
          files: ["${base-path}/internal/profile/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
          allow:
            - github.com/postrider-dev/postrider/internal/textcheck
            - github.com/postrider-dev/postrider/internal/textenc
            - github.com/postrider-dev/postrider/models
        queue:
          list-mode: lax
          files: ["${base-path}/internal/queue/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
            - pkg: go.temporal.io
          allow:
            - github.com/postrider-dev/postrider/internal/background
            - github.com/postrider-dev/postrider/internal/collect
            - github.com/postrider-dev/postrider/internal/db
            - github.com/postrider-dev/postrider/internal/store
            - github.com/postrider-dev/postrider/models
        relay:
          list-mode: lax
          files: ["${base-path}/internal/relay/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
            - pkg: go.temporal.io
          allow:
            - github.com/postrider-dev/postrider/internal/background
            - github.com/postrider-dev/postrider/internal/collect
            - github.com/postrider-dev/postrider/internal/db/postgresdb
            - github.com/postrider-dev/postrider/internal/diagnosis
            - github.com/postrider-dev/postrider/internal/floodlog
            - github.com/postrider-dev/postrider/internal/ingest
            - github.com/postrider-dev/postrider/internal/service
            - github.com/postrider-dev/postrider/internal/textenc
            - github.com/postrider-dev/postrider/outbox
        replay:
          list-mode: lax
          files: ["${base-path}/internal/replay/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
          allow:
            - github.com/postrider-dev/postrider/internal/collect
            - github.com/postrider-dev/postrider/internal/db
            - github.com/postrider-dev/postrider/internal/fanout
            - github.com/postrider-dev/postrider/internal/profile
            - github.com/postrider-dev/postrider/internal/queue
            - github.com/postrider-dev/postrider/internal/routing
            - github.com/postrider-dev/postrider/internal/store
            - github.com/postrider-dev/postrider/models
        routing:
          list-mode: lax
          files: ["${base-path}/internal/routing/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
          allow:
            - github.com/postrider-dev/postrider/models
        schema:
          list-mode: lax
          files: ["${base-path}/internal/schema/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
        service:
          list-mode: lax
          files: ["${base-path}/internal/service/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
          allow:
            - github.com/postrider-dev/postrider/internal/background
            - github.com/postrider-dev/postrider/internal/collect
            - github.com/postrider-dev/postrider/internal/db
            - github.com/postrider-dev/postrider/internal/destination
            - github.com/postrider-dev/postrider/internal/egress
            - github.com/postrider-dev/postrider/internal/expr
            - github.com/postrider-dev/postrider/internal/fanout
            - github.com/postrider-dev/postrider/internal/floodlog
            - github.com/postrider-dev/postrider/internal/inflight
            - github.com/postrider-dev/postrider/internal/ingest
            - github.com/postrider-dev/postrider/internal/jsonshape
            - github.com/postrider-dev/postrider/internal/jwtauth
            - github.com/postrider-dev/postrider/internal/oidcauth
            - github.com/postrider-dev/postrider/internal/profile
            - github.com/postrider-dev/postrider/internal/queue
            - github.com/postrider-dev/postrider/internal/replay
            - github.com/postrider-dev/postrider/internal/routing
            - github.com/postrider-dev/postrider/internal/schema
            - github.com/postrider-dev/postrider/internal/store
            - github.com/postrider-dev/postrider/internal/textcheck
            - github.com/postrider-dev/postrider/internal/textenc
            - github.com/postrider-dev/postrider/internal/urlmask
            - github.com/postrider-dev/postrider/models
        settings:
          list-mode: lax
          files: ["${base-path}/internal/settings/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
          allow:
            - github.com/postrider-dev/postrider/internal/routing
            - github.com/postrider-dev/postrider/internal/textenc
        snippet:
          list-mode: lax
          files: ["${base-path}/internal/snippet/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
          allow:
            - github.com/postrider-dev/postrider/internal/profile
        source:
          list-mode: lax
          files: ["${base-path}/internal/source/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
          allow:
            - github.com/postrider-dev/postrider/internal/background
            - github.com/postrider-dev/postrider/internal/diagnosis
            - github.com/postrider-dev/postrider/internal/floodlog
            - github.com/postrider-dev/postrider/internal/ingest
            - github.com/postrider-dev/postrider/internal/service
            - github.com/postrider-dev/postrider/internal/store
            - github.com/postrider-dev/postrider/models
        source-sourcetest:
          list-mode: lax
          files: ["${base-path}/internal/source/sourcetest/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
          allow:
            - github.com/postrider-dev/postrider/internal/diagnosis
            - github.com/postrider-dev/postrider/internal/source
            - github.com/postrider-dev/postrider/internal/store
            - github.com/postrider-dev/postrider/internal/testkit$
            - github.com/postrider-dev/postrider/internal/testkit/rig
            - github.com/postrider-dev/postrider/models
        store:
          list-mode: lax
          files: ["${base-path}/internal/store/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
          allow:
            - github.com/postrider-dev/postrider/internal/background
            - github.com/postrider-dev/postrider/internal/collect
            - github.com/postrider-dev/postrider/internal/db
            - github.com/postrider-dev/postrider/internal/keyring
            - github.com/postrider-dev/postrider/internal/urlmask
            - github.com/postrider-dev/postrider/models
        sviximport:
          list-mode: lax
          files: ["${base-path}/internal/sviximport/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
        telemetry:
          list-mode: lax
          files: ["${base-path}/internal/telemetry/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
          allow:
            - github.com/postrider-dev/postrider/internal/background
            - github.com/postrider-dev/postrider/internal/queue
            - github.com/postrider-dev/postrider/internal/relay
            - github.com/postrider-dev/postrider/internal/source
            - github.com/postrider-dev/postrider/internal/store
        temporalclient:
          list-mode: lax
          files: ["${base-path}/internal/temporalclient/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
          allow:
            - github.com/postrider-dev/postrider/internal/background
            - github.com/postrider-dev/postrider/internal/diagnosis
            - github.com/postrider-dev/postrider/internal/floodlog
            - github.com/postrider-dev/postrider/workflows
        textcheck:
          list-mode: lax
          files: ["${base-path}/internal/textcheck/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
        textenc:
          list-mode: lax
          files: ["${base-path}/internal/textenc/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
        tlscert:
          list-mode: lax
          files: ["${base-path}/internal/tlscert/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
        unnameduser:
          list-mode: lax
          files: ["${base-path}/internal/unnameduser/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
        urlmask:
          list-mode: lax
          files: ["${base-path}/internal/urlmask/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
        models:
          list-mode: lax
          files: ["${base-path}/models/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
        outbox:
          list-mode: lax
          files: ["${base-path}/outbox/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
          allow:
            - github.com/postrider-dev/postrider/client
        worker:
          list-mode: lax
          files: ["${base-path}/worker/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
          allow:
            - github.com/postrider-dev/postrider/activities
            - github.com/postrider-dev/postrider/internal/alert
            - github.com/postrider-dev/postrider/internal/background
            - github.com/postrider-dev/postrider/internal/collect
            - github.com/postrider-dev/postrider/internal/diagnosis
            - github.com/postrider-dev/postrider/internal/dispatch
            - github.com/postrider-dev/postrider/internal/floodlog
            - github.com/postrider-dev/postrider/internal/queue
            - github.com/postrider-dev/postrider/internal/store
            - github.com/postrider-dev/postrider/internal/temporalclient
            - github.com/postrider-dev/postrider/models
            - github.com/postrider-dev/postrider/workflows
        workflows:
          list-mode: lax
          files: ["${base-path}/workflows/*.go", "!$test"]
          deny:
            - pkg: github.com/postrider-dev/postrider
          allow:
            - github.com/postrider-dev/postrider/activities
            - github.com/postrider-dev/postrider/models
        temporal-server:
          list-mode: lax
          files: ["$all", "!${base-path}/cmd/postrider/*.go", "!${base-path}/internal/embedded/*.go", "!${base-path}/internal/embedded/webui/*.go"]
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
