TOOLS := $(CURDIR)/.tools
export PATH := $(TOOLS)/bin:$(TOOLS)/venv/bin:$(PATH)

# A Samba domain controller runs only as root.
AS_ROOT := $(if $(filter 0,$(shell id -u)),,-exec "sudo --preserve-env env PATH=$$PATH")

.PHONY: build test setup lint bench fuzz

build:
	CGO_ENABLED=0 go build -trimpath -o postern ./cmd/postern

# Everything, against the real servers and proxies. A missing program fails instead of skipping.
test: lint
	TESTBED_STRICT=1 go test $(AS_ROOT) -race -count=1 -timeout=60m ./...

setup:
	@.ci/setup

lint: setup
	golangci-lint run
	go mod tidy -diff

bench: setup
	TESTBED_STRICT=1 go test ./integrations/bench -run='^$$' -bench='$(or $(ONLY),.)' -benchtime=1x -timeout=60m

fuzz:
	@grep -r --include='*_test.go' -o '^func Fuzz[A-Za-z]*' . | sed 's|/[^/]*:func | |' | while read -r package target; do \
		go test $$package -run='^$$' -fuzz="^$$target\$$" -fuzztime=$(or $(TIME),1m) || exit; done
