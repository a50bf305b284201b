# Each platform compiles Temporal's server anew, so CI builds none of them. docs/deploying.md has the command.
version: 2
project_name: postrider

before:
  hooks:
    # The Makefile has the list of an archive's files.
    - make release-folder

builds:
  - main: ./cmd/postrider
    env: [CGO_ENABLED=0]
    flags: [-trimpath]
    ldflags: ["-s -w -X main.release=v{{ .Version }}"]
    mod_timestamp: "{{ .CommitTimestamp }}"
    goos: [linux, darwin, windows]
    goarch: [amd64, arm64]

archives:
  - name_template: "postrider-v{{ .Version }}-{{ .Os }}-{{ .Arch }}"
    wrap_in_directory: true
    formats: [tar.gz]
    format_overrides:
      - goos: windows
        formats: [zip]
    files:
      - src: bin/release
        dst: .

checksum:
  name_template: checksums.txt
  algorithm: sha256

release:
  draft: true
