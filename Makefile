# The first step compiles Temporal's server once, so that the tests do not all wait for it at the same time.
.PHONY: test
test:
	go build ./...
	go test -count=1 -timeout 40m ./...

VERSION ?= $(shell git describe --tags --always --dirty)
GOOS ?= $(shell go env GOOS)
GOARCH ?= $(shell go env GOARCH)
ARCHIVE = postrider-$(VERSION)-$(GOOS)-$(GOARCH)

.PHONY: release
release:
	rm -rf dist/$(ARCHIVE)
	CGO_ENABLED=0 GOOS=$(GOOS) GOARCH=$(GOARCH) go build -trimpath -ldflags '-s -w -X main.release=$(VERSION)' -o dist/$(ARCHIVE)/ ./cmd/postrider
	cp -R LICENSE README.md CONTRIBUTING.md docs dist/$(ARCHIVE)/
	tar -C dist --exclude '*_test.go' -czf dist/$(ARCHIVE).tar.gz $(ARCHIVE)
	rm -r dist/$(ARCHIVE)

# BENCH=. adds the long ones: backlog, timers, replay and growth.
BENCH ?= Speed
COUNT ?= 1

.PHONY: bench
bench:
	go test ./bench -run '^$$' -bench '$(BENCH)' -benchtime 1x -count $(COUNT) -timeout 3h
