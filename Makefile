# The first step compiles Temporal's server once, so that the tests do not all wait for it at the same time.
# The fault run comes last and alone, since it holds the product to a time for resuming.
.PHONY: test
test:
	go build ./...
	go test -count=1 -timeout 40m $$(go list ./... | grep -v /e2e/faults)
	go test -count=1 -timeout 20m ./e2e/faults

VERSION ?= $(shell git describe --tags --always --dirty)
GOOS ?= $(shell go env GOOS)
GOARCH ?= $(shell go env GOARCH)
ARCHIVE = postrider-$(VERSION)-$(GOOS)-$(GOARCH)

# What the archive holds beside the binary. The manual's link test reads this list through release-files.
RELEASE_FILES = LICENSE README.md CONTRIBUTING.md docker-compose.yml .env.example \
	$(sort $(shell find docs deploy -type f ! -name '*_test.*' ! -name '.*'))

.PHONY: release-files
release-files:
	@printf '%s\n' $(RELEASE_FILES)

.PHONY: release
release:
	rm -rf dist/$(ARCHIVE)
	CGO_ENABLED=0 GOOS=$(GOOS) GOARCH=$(GOARCH) go build -trimpath -ldflags '-s -w -X main.release=$(VERSION)' -o dist/$(ARCHIVE)/ ./cmd/postrider
	tar -cf - $(RELEASE_FILES) | tar -C dist/$(ARCHIVE) -xf -
	tar -C dist -czf dist/$(ARCHIVE).tar.gz $(ARCHIVE)
	rm -r dist/$(ARCHIVE)

# BENCH=. adds the long ones: backlog, timers, replay and growth.
BENCH ?= Speed
COUNT ?= 1

.PHONY: bench
bench:
	go test ./bench -run '^$$' -bench '$(BENCH)' -benchtime 1x -count $(COUNT) -timeout 3h
