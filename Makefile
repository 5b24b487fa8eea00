GO ?= go
GOLANGCI_LINT ?= golangci-lint
FUZZTIME ?= 1m
PACKAGES ?= ./...

.PHONY: demo test build servers lint api fuzz soak damage months bench

# Live risk on a simulated market. Flags go in ARGS: make demo ARGS='--for 10s'
demo: build
	bin/keyrate demo $(ARGS)

# Flags go in TESTFLAGS: make test TESTFLAGS=-race
test:
	$(GO) test $(TESTFLAGS) $(PACKAGES)

# Kills a processor under load 50 times, then checks its output against a replay.
soak:
	$(GO) test -count 1 -run TestKilledUnderLoad -v ./cmd/keyrate -kills 50

# Harms each file of four data folders 30 times, and wants the right figures or a refusal from every start.
damage:
	$(GO) test -count 1 -timeout 1h -parallel 4 -run TestDamageAnywhere ./cmd/keyrate -damages 6

# Works 200 simulated months of a desk's files through the binary, against a ledger.
months:
	$(GO) test -count 1 -timeout 1h -parallel 4 -run TestADesksMonth ./cmd/keyrate -months 200

# Needs Linux, a C++ compiler and QuantLib. Parts go in ARGS: make bench ARGS='pricing live'
bench:
	$(GO) run ./bench $(ARGS)

build:
	CGO_ENABLED=0 $(GO) build -o bin/ ./cmd/keyrate

# Builds the older nats-servers that some tests need: one too old, the oldest that works, and the last that resets a stream's creation time.
servers:
	@set -e; for version in v2.9.25 v2.10.0 v2.11.0; do \
		GOBIN=$(CURDIR)/bin/servers/$$version $(GO) install github.com/nats-io/nats-server/v2@$$version; \
	done

lint:
	$(GO) vet ./...
	$(GOLANGCI_LINT) run ./...

# Checks the exported Go API against the release.
api:
	.ci/api

# Go fuzzes one target at a time, so this runs each in turn for FUZZTIME.
fuzz:
	@set -e; for package in $$($(GO) list ./...); do \
		targets=$$($(GO) test -list '^Fuzz' $$package); \
		for target in $$(echo "$$targets" | grep '^Fuzz'); do \
			echo "$$package $$target"; \
			$(GO) test -run '^$$' -fuzz "^$$target\$$" -fuzztime $(FUZZTIME) -fuzzminimizetime 2s $$package; \
		done; \
	done
