VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo unknown)
LDFLAGS = -s -w -X main.version=$(VERSION)
PREFIX  ?= /usr/local

# The race detector needs a C compiler, so it is off unless asked for: make test RACE=1
# Tests of the real program mostly wait, so more of them run at once than there are cores.
TEST := go test -count=1 -timeout=30m
SIMULATIONS := lab/sim e2e/promises e2e/voice e2e/gateways
FUZZTIME  ?= 30s

# Tools are built outside go.mod, so that they add nothing to the product's dependencies.
TOOLS ?= $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/mcpttd-tools
LINT_VERSION := v2.15.0
LINT := $(TOOLS)/$(LINT_VERSION)/golangci-lint

NFPM_VERSION := v2.48.0
NFPM := $(TOOLS)/$(NFPM_VERSION)/nfpm

.DELETE_ON_ERROR:
.PHONY: build binary demo test lint fuzz bench install install-files dist clean

# Sound on macOS and Windows needs cgo; Linux needs none.
CGO = $(if $(filter linux,$(shell go env GOOS)),0,1)

SOURCES := go.mod go.sum $(shell find cmd internal -type f ! -name '*_test.go' ! -path '*/e2e/*' ! -path '*/testdata/*')
NOTICES := bin/share/doc/mcpttd/NOTICES
NEED_GO = command -v go >/dev/null || { echo 'there is no go on the PATH; run "make" without sudo first' >&2; exit 1; }

# What install needs is made now, while go is at hand. The program works without it.
build: binary
	-@$(MAKE) --silent --no-print-directory $(NOTICES)

binary bin/mcpttd: $(SOURCES)
	@$(NEED_GO)
	CGO_ENABLED=$(CGO) go build -trimpath -ldflags '$(LDFLAGS)' -o bin/ ./cmd/mcpttd
	@touch -c bin/mcpttd

demo: build
	bin/mcpttd demo

# Simulations run pure code, where the race detector would only take five times as long.
test:
ifdef RACE
	$(TEST) -race -parallel=4 $$(go list ./... | grep -v $(addprefix -e ,$(SIMULATIONS)))
	$(TEST) $(addprefix ./internal/,$(SIMULATIONS))
else
	$(TEST) -parallel=12 ./...
endif

# Checks the package in an emulated machine. CHECKS chooses checks by name, and DEB a package that is already built.
.PHONY: test-guest
test-guest: $(NFPM)
	NFPM=$(NFPM) CHECKS='$(CHECKS)' DEB='$(DEB)' internal/e2e/guest/run.sh

lint: $(LINT)
	@unformatted=$$(gofmt -l .); test -z "$$unformatted" || { echo "run gofmt -w on: $$unformatted"; exit 1; }
	go mod tidy -diff
	go vet ./...
	GOOS=windows go vet ./...
	GOOS=darwin go vet ./...
	$(LINT) run --build-tags guest,malgo,manpage ./...

$(LINT):
	GOBIN=$(@D) go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)

# Runs every fuzz target for FUZZTIME.
fuzz:
	@grep -r --include='*_test.go' -o '^func Fuzz[A-Za-z]*' internal | while IFS=': ' read -r file _ target; do \
		echo "$$target in $$(dirname $$file)"; \
		go test -run '^$$' -fuzz "^$$target$$" -fuzztime $(FUZZTIME) -fuzzminimizetime 20x ./$$(dirname $$file) || exit 1; \
	done

# Takes about 45 minutes, ten of them the soak. BENCH chooses benchmarks by name.
BENCH ?= .
bench:
	go test -p 1 -run '^$$' -bench '$(BENCH)' -benchtime 1x -timeout 1h ./internal/lab/sim ./internal/e2e/voice ./internal/e2e/bench

ROOT = $(DESTDIR)$(PREFIX)

# This builds only what is missing or stale, so that after "make" it works under sudo, which has no go.
install: bin/mcpttd install-files
	mkdir -p $(ROOT)/bin
	install bin/mcpttd $(ROOT)/bin/
ifeq ($(DESTDIR):$(shell uname -s):$(shell id -u):$(filter-out /usr /usr/local,$(PREFIX)),:Linux:0:)
	test -e /etc/mcpttd/default.yaml || install -D -m 644 configs/handset.yaml /etc/mcpttd/default.yaml
	PREFIX=$(PREFIX) configs/package/postinst configure
endif

install-files: $(NOTICES)
	mkdir -p $(ROOT)/share/doc/mcpttd $(addprefix $(ROOT)/lib/,systemd/system sysusers.d udev/rules.d)
	cp -R bin/share/. $(ROOT)/share/
	cp -R README.md docs configs $(ROOT)/share/doc/mcpttd/
	for unit in configs/systemd/*.service; do \
		sed 's|/usr/bin/|$(PREFIX)/bin/|' $$unit >$(ROOT)/lib/systemd/system/$$(basename $$unit); \
	done
	cp configs/systemd/sysusers.conf $(ROOT)/lib/sysusers.d/mcpttd.conf
	cp configs/systemd/*.rules $(ROOT)/lib/udev/rules.d/

# bin/share has the man pages, the completions and, last, the licence notices.
$(NOTICES): $(SOURCES) configs/package/notices.sh
	@$(NEED_GO)
	rm -rf bin/share
	GOOS= GOARCH= CGO_ENABLED=0 go build -trimpath -tags manpage -o bin/mcpttd-manpage ./cmd/mcpttd
	mkdir -p $(addprefix bin/share/,man/man1 doc/mcpttd bash-completion/completions zsh/vendor-completions fish/vendor_completions.d)
	bin/mcpttd-manpage manpage bin/share/man/man1
	gzip -9nf bin/share/man/man1/mcpttd*.1
	bin/mcpttd-manpage completion bash >bin/share/bash-completion/completions/mcpttd
	bin/mcpttd-manpage completion zsh >bin/share/zsh/vendor-completions/_mcpttd
	bin/mcpttd-manpage completion fish >bin/share/fish/vendor_completions.d/mcpttd.fish
	rm bin/mcpttd-manpage
	configs/package/notices.sh >$@

dist: $(NFPM)
	VERSION=$(VERSION) NFPM=$(NFPM) configs/package/dist.sh

$(NFPM):
	GOBIN=$(@D) go install github.com/goreleaser/nfpm/v2/cmd/nfpm@$(NFPM_VERSION)

clean:
	rm -rf bin dist
