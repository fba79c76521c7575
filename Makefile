TOOLS := $(CURDIR)/.tools
export PATH := $(TOOLS)/bin:$(TOOLS)/venv/bin:$(CURDIR)/.ci/lint/node_modules/.bin:$(PATH)

# A Samba domain controller runs only as root, and 389's files are closed to others.
AS_ROOT := $(if $(filter 0,$(shell id -u)),,-exec "sudo --preserve-env env PATH=$$PATH")

VERSION := 0.1.0

# Go compiles every dependency again for each set of flags. So all but the race
# detector's tests uses those of a release, and shares one build with the package's tests.
AS_RELEASED := CGO_ENABLED=0 GOFLAGS="$$(go env GOFLAGS) -trimpath"

.PHONY: build dist test setup lint lint-python lint-js js-types bench fuzz

build:
	CGO_ENABLED=0 go build -trimpath -ldflags="-s -w" -o postern ./cmd/postern

dist:
	integrations/debian/build dist $(VERSION) amd64 arm64

# Everything, against the real servers and proxies. A missing program fails instead of skipping.
# The linter has run go vet.
test: lint
	TESTBED_STRICT=1 go test $(AS_ROOT) -race -vet=off -count=1 -timeout=60m ./...

setup:
	@.ci/setup

lint: setup lint-python lint-js
	$(AS_RELEASED) golangci-lint run
	$(AS_RELEASED) go run ./integrations/plain cmd pkg integrations
	go mod tidy -diff

lint-python: setup
	ruff check
	ruff format --check integrations/clients/python
	mypy --strict --python-version=3.10 --cache-dir=$(TOOLS)/mypy-cache integrations/clients/python/src

lint-js: setup
	eslint --config .ci/lint/eslint.config.js --max-warnings=0 .
	tsc --project .ci/lint/tsconfig.browser.json
	tsc --project .ci/lint/tsconfig.client.json
	@cmp -s $(TOOLS)/types/postern.d.ts integrations/clients/js/postern.d.ts || { echo "postern.d.ts is out of date; run make js-types"; exit 1; }

# The declarations are committed, so that installing the client needs no build.
js-types: setup
	tsc --project .ci/lint/tsconfig.client.json --outDir integrations/clients/js

bench: setup build
	TESTBED_STRICT=1 go test ./integrations/bench -run='^$$' -bench='Benchmark/($(or $(ONLY),.))' -benchtime=1x -timeout=60m

fuzz:
	@grep -r --include='*_test.go' -o '^func Fuzz[A-Za-z]*' . | sed 's|/[^/]*:func | |' | while read -r package target; do \
		go test $$package -run='^$$' -fuzz="^$$target\$$" -fuzztime=$(or $(TIME),1m) || exit; done
