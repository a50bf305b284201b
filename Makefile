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

# What an archive holds beside the binary. The manual's link test reads this list through release-files, and
# GoReleaser through release-folder.
RELEASE_FILES = LICENSE README.md CONTRIBUTING.md docker-compose.yml .env.example \
	$(sort $(shell find docs deploy -type f ! -name '*_test.*' ! -name '.*' ! -path '*/testdata/*'))

.PHONY: release-files
release-files:
	@printf '%s\n' $(RELEASE_FILES)

.PHONY: release-folder
release-folder:
	rm -rf bin/release
	mkdir -p bin/release
	tar -cf - $(RELEASE_FILES) | tar -C bin/release -xf -

# One platform's archive, without GoReleaser.
.PHONY: release
release: release-folder
	rm -rf dist/$(ARCHIVE)
	mkdir -p dist
	cp -R bin/release dist/$(ARCHIVE)
	CGO_ENABLED=0 GOOS=$(GOOS) GOARCH=$(GOARCH) go build -trimpath -ldflags '-s -w -X main.release=$(VERSION)' -o dist/$(ARCHIVE)/ ./cmd/postrider
	tar -C dist -czf dist/$(ARCHIVE).tar.gz $(ARCHIVE)
	rm -r dist/$(ARCHIVE)

CHART = deploy/helm/postrider
OUT ?= .

# Writes what is derived: the chart's copy of the alerts, since Helm reads only its own folder, and the plain manifests.
# A test does so into another OUT, and compares.
.PHONY: manifests
manifests:
	mkdir -p $(OUT)/$(CHART)/files $(OUT)/deploy/kubernetes
	{ echo '# A copy of deploy/prometheus/alerts.yml, by `make manifests`.'; cat deploy/prometheus/alerts.yml; } > $(OUT)/$(CHART)/files/alerts.yml
	for name in api config temporal worker; do \
		text=$$(helm template postrider $(CHART) --set publicUrl=https://webhooks.example.com --show-only templates/$$name.yaml) || exit; \
		printf '%s\n' '# Written from the Helm chart by `make manifests`.' "$$text" | grep -v -e '^# Source:' -e '^$$' > $(OUT)/deploy/kubernetes/$$name.yaml; \
	done

# BENCH=. adds the long ones: backlog, timers, replay and growth.
BENCH ?= Speed
COUNT ?= 1

.PHONY: bench
bench:
	go test ./bench -run '^$$' -bench '$(BENCH)' -benchtime 1x -count $(COUNT) -timeout 3h
