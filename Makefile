# docs/install.md describes these targets.

VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null)
PLATFORMS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64 windows/arm64
DIST ?= dist
MPICC ?= mpicc

STAMP = -ldflags "-X main.version=$(VERSION)"
WITH_MPI = CGO_ENABLED=1 CC="$(MPICC)"
CONCURRENT_TESTS = Goroutines|Concurren|Workers|Ranks|DependOnly|StopsWhen|InOrder|Cancel|Interrupt|^Example

.PHONY: build test demo lint race mpi test-mpi dist notebooks bench quality clean

build:
	CGO_ENABLED=0 go build $(STAMP) -o bin/ ./cmd/dktrain

test:
	go test -timeout 30m ./...

demo: build
	mkdir -p demo
	bin/dktrain data moons -n 2000 -o demo/moons.csv
	bin/dktrain train demo/moons.csv -o demo/moons.safetensors --report demo
	bin/dktrain sample demo/moons.safetensors -n 2000 -o demo/samples.csv
	@echo
	@echo "The samples are in demo/samples.csv, and demo/pairs.png draws the model against the data."
	@echo "demo/index.html is the whole report."

lint:
	go vet ./...
	golangci-lint run ./...
	go mod tidy -diff

race:
	go test -race -run '$(CONCURRENT_TESTS)' ./graph ./models ./dk ./train ./internal/parallel ./cluster

mpi:
	$(WITH_MPI) go build -tags mpi,mpicc $(STAMP) -o bin/ ./cmd/dktrain

test-mpi:
	$(WITH_MPI) go test -tags mpi,mpicc -p 1 -count 1 -run MPI ./cluster/mpi ./cmd/dktrain

dist:
	scripts/dist.sh "$(DIST)" "$(VERSION)" $(PLATFORMS)

notebooks:
	notebooks/run.sh

bench:
	go run ./bench/speed $(BENCHFLAGS)

quality:
	go run ./bench/quality $(QUALITYFLAGS)

clean:
	rm -rf bin demo dist
