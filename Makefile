VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo unknown)
LDFLAGS := -s -w -X main.version=$(VERSION)
PREFIX  ?= /usr/local

# The race detector needs a C compiler, so it is off unless asked for: make test RACE=1
TESTFLAGS := -count=1 -parallel=4 $(if $(RACE),-race)
FUZZTIME  ?= 30s

# Tools are built outside go.mod, so that they add nothing to the product's dependencies.
TOOLS ?= $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/mcpttd-tools
LINT_VERSION := v2.15.0
LINT := $(TOOLS)/$(LINT_VERSION)/golangci-lint

.PHONY: build demo test lint fuzz clean

# Sound on macOS and Windows needs cgo; Linux needs none.
CGO := $(if $(filter linux,$(shell go env GOOS)),0,1)

build:
	CGO_ENABLED=$(CGO) go build -trimpath -ldflags '$(LDFLAGS)' -o bin/ ./cmd/mcpttd

demo: build
	bin/mcpttd demo

test:
	go test $(TESTFLAGS) ./...

lint: $(LINT)
	@unformatted=$$(gofmt -l .); test -z "$$unformatted" || { echo "run gofmt -w on: $$unformatted"; exit 1; }
	go mod tidy -diff
	go vet ./...
	$(LINT) run ./...

$(LINT):
	GOBIN=$(@D) go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)

# Runs every fuzz target for FUZZTIME.
fuzz:
	@grep -r --include='*_test.go' -o '^func Fuzz[A-Za-z]*' internal | while IFS=': ' read -r file _ target; do \
		echo "$$target in $$(dirname $$file)"; \
		go test -run '^$$' -fuzz "^$$target$$" -fuzztime $(FUZZTIME) ./$$(dirname $$file) || exit 1; \
	done

clean:
	rm -rf bin dist
