# goreleaser release --clean, on a tagged commit; add --snapshot to publish nothing.
version: 2
project_name: sglscv

builds:
  - &build
    id: optimizer
    main: ./cmd/optimizer
    binary: optimizer
    env: [CGO_ENABLED=0]
    flags: [-trimpath]
    ldflags: ["-s -w -X github.com/sglscv/sglscv/internal/process/version.release=v{{ .Version }}"]
    mod_timestamp: "{{ .CommitTimestamp }}"
    targets: [linux_amd64_v1, linux_arm64, darwin_amd64_v1, darwin_arm64, windows_amd64_v1]
  - <<: *build
    id: oracle
    main: ./cmd/oracle
    binary: oracle

archives:
  - formats: [tar.gz]
    format_overrides:
      - {goos: windows, formats: [zip]}
    files: [LICENSE, NOTICE, README.md, "docs/*.md", "docs/figures/*"]

checksum:
  name_template: checksums.txt

release:
  draft: true
